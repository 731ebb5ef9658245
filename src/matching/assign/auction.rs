//! Bertsekas's auction with ε-scaling, for dense tables in which all rows want much the same columns.
//!
//! There Kuhn-Munkres walks through nearly every matched row for each new one, and so takes cubic time.
//!
//! A row without a column bids for the one that is cheapest for it, cost and price together, and takes it from
//! its holder. The bid raises that price until the row's second choice is better by ε. Once every row has a
//! column, the total is within ε a row of the optimum. Each phase starts from the prices of the last with a
//! smaller ε, and costs are so scaled that the last phase's error is less than one unit. The result is exact.
//!
//! Spare columns go to *idle bidders*, for whom every column costs nothing. They make the table square.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

use super::matrix::{Cheapest, Matrix};
use super::shortlists::Shortlists;
use super::table::{NONE, Table};
use crate::cpu::Vectors;

/// Each phase divides ε by this. Larger steps make long price wars among equal columns.
const SCALING: i64 = 3;
/// Before its first scaling, ε is the range of the costs over this. Coarser phases would undo the first prices.
const FIRST_STEPS: i64 = 32;
/// The holder of a column that an idle bidder has taken.
const IDLE: u32 = NONE - 1;

/// Where a bidder looks for its cheapest column.
enum Costs<'t> {
    Full(Matrix),
    Sparse(Shortlists<'t>),
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct PricedColumn {
    price: i64,
    column: u32,
}

struct Auction<'t> {
    costs: Costs<'t>,
    /// Each cost counts this many times, which is more than there are bidders.
    scale: u32,
    /// The greatest cost, scaled.
    span: i64,
    epsilon: i64,
    prices: Vec<i64>,
    holders: Vec<u32>,
    /// Each column that has an entry, with a price that it has had. The cheapest is first.
    by_price: BinaryHeap<Reverse<PricedColumn>>,
}

/// As [`super::km::match_every_row`]. None if there is no entry, or prices could overflow.
pub(super) fn match_every_row(table: &Table, vectors: Vectors) -> Option<Vec<u32>> {
    let rows: Vec<_> = (0..table.rows() as u32).filter(|&row| !table.row(row).is_empty()).collect();
    let columns = table.columns_with_entries();
    let scale = columns.len() as u32 + 1;
    let greatest_cost = rows.iter().filter_map(|&row| table.row(row).last()).map(|entry| entry.cost).max()?;
    let span = i64::from(greatest_cost.checked_add(1)?).checked_mul(scale.into())?;
    // In one phase a price rises by at most about two spans for each bidder, and there are under 40 phases.
    span.checked_mul(scale.into())?.checked_mul(128)?;

    let mut prices = first_prices(table, rows.len(), scale.into());
    prices.resize(Matrix::padded(prices.len()), 0);
    let priced = |&column: &u32| Reverse(PricedColumn { price: prices[column as usize], column });
    let mut auction = Auction {
        costs: Matrix::new(table, vectors).map_or_else(|| Costs::Sparse(Shortlists::new(table)), Costs::Full),
        scale,
        span,
        epsilon: span / FIRST_STEPS,
        by_price: columns.iter().map(priced).collect(),
        prices,
        holders: vec![NONE; table.columns()],
    };
    loop {
        auction.epsilon = (auction.epsilon / SCALING).max(1);
        auction.run_phase(&rows, columns.len() - rows.len());
        if auction.epsilon == 1 {
            return Some(auction.column_of_each_row(table.rows()));
        }
    }
}

/// Any prices would do to start from. These level the best costs of the `rows` cheapest columns, which spares the
/// first phases much of their bidding.
fn first_prices(table: &Table, rows: usize, scale: i64) -> Vec<i64> {
    let mut least_costs = vec![u32::MAX; table.columns()];
    for row in 0..table.rows() as u32 {
        for entry in table.row(row) {
            let least = &mut least_costs[entry.column as usize];
            *least = entry.cost.min(*least);
        }
    }
    let mut ranked = least_costs.clone();
    let (_, &mut of_last_wanted, _) = ranked.select_nth_unstable(rows - 1);
    least_costs.iter().map(|&least| i64::from(of_last_wanted.saturating_sub(least)) * scale).collect()
}

impl Auction<'_> {
    fn run_phase(&mut self, rows: &[u32], idle_bidders: usize) {
        self.holders.fill(NONE);
        let mut bidders = VecDeque::from(vec![IDLE; idle_bidders]);
        bidders.extend(rows);
        while let Some(bidder) = bidders.pop_front() {
            let bid =
                if bidder == IDLE { self.idle_bid() } else { self.bid(bidder, bidders.front().copied()) };
            self.prices[bid.column as usize] += bid.margin + self.epsilon;
            let outbid = std::mem::replace(&mut self.holders[bid.column as usize], bidder);
            if outbid != NONE {
                bidders.push_back(outbid);
            }
        }
    }

    /// `next` is the bidder after this one.
    fn bid(&mut self, row: u32, next: Option<u32>) -> Cheapest {
        let cheapest = match &mut self.costs {
            Costs::Full(matrix) => {
                let next_row = next.filter(|&bidder| bidder != IDLE).unwrap_or(row);
                matrix.cheapest(row, next_row, self.scale, &self.prices)
            }
            Costs::Sparse(shortlists) => shortlists.cheapest(row, self.scale, &self.prices),
        };
        // A row with one entry has no second choice, and any large margin serves.
        Cheapest { margin: cheapest.margin.min(self.span), ..cheapest }
    }

    fn idle_bid(&mut self) -> Cheapest {
        let cheapest = self.pop_cheapest();
        let second = self.pop_cheapest();
        self.by_price.extend([Reverse(cheapest), Reverse(second)]);
        Cheapest { column: cheapest.column, margin: second.price - cheapest.price }
    }

    /// Prices only rise, so a column whose price is out of date is queued again further back.
    fn pop_cheapest(&mut self) -> PricedColumn {
        loop {
            let Reverse(queued) = self.by_price.pop().expect("with an idle bidder there are two columns");
            let price = self.prices[queued.column as usize];
            if price == queued.price {
                return queued;
            }
            self.by_price.push(Reverse(PricedColumn { price, ..queued }));
        }
    }

    fn column_of_each_row(&self, rows: usize) -> Vec<u32> {
        let mut columns = vec![NONE; rows];
        for (column, &holder) in (0..).zip(&self.holders).filter(|&(_, &holder)| holder < IDLE) {
            columns[holder as usize] = column;
        }
        columns
    }
}
