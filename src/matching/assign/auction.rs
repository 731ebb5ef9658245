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

use super::table::{Entry, NONE, Table};

/// Each phase divides ε by this. Larger steps make long price wars among equal columns.
const SCALING: i64 = 3;
/// Before its first scaling, ε is the range of the costs over this. Coarser phases would undo the first prices.
const FIRST_STEPS: i64 = 32;
/// A row remembers this many of its best columns, which spares it most scans of its entries.
const SHORTLIST: usize = 10;
/// The holder of a column that an idle bidder has taken.
const IDLE: u32 = NONE - 1;

/// A row's best columns when it last scanned them all.
#[derive(Clone)]
struct Shortlist {
    entries: Vec<Entry>,
    /// No other column was cheaper than this. Prices only rise, so none is now.
    others: i64,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct PricedColumn {
    price: i64,
    column: u32,
}

struct Auction<'t> {
    table: &'t Table,
    /// Each cost counts this many times, which is more than there are bidders.
    scale: i64,
    /// The greatest cost, scaled.
    span: i64,
    epsilon: i64,
    prices: Vec<i64>,
    holders: Vec<u32>,
    shortlists: Vec<Shortlist>,
    /// Each column that has an entry, with a price that it has had. The cheapest is first.
    by_price: BinaryHeap<Reverse<PricedColumn>>,
    /// The working memory of a scan: entries with their cost and price together.
    best_so_far: Vec<(i64, Entry)>,
}

/// As [`super::km::match_every_row`]. None if there is no entry, or prices could overflow.
pub(super) fn match_every_row(table: &Table) -> Option<Vec<u32>> {
    let rows: Vec<_> = (0..table.rows() as u32).filter(|&row| !table.row(row).is_empty()).collect();
    let columns = table.columns_with_entries();
    let scale = columns.len() as i64 + 1;
    let greatest_cost = rows.iter().filter_map(|&row| table.row(row).last()).map(|entry| entry.cost).max()?;
    let span = (i64::from(greatest_cost) + 1).checked_mul(scale)?;
    // In one phase a price rises by at most about two spans for each bidder, and there are under 40 phases.
    span.checked_mul(scale)?.checked_mul(128)?;

    let prices = first_prices(table, rows.len(), scale);
    let priced = |&column: &u32| Reverse(PricedColumn { price: prices[column as usize], column });
    let mut auction = Auction {
        table,
        scale,
        span,
        epsilon: span / FIRST_STEPS,
        by_price: columns.iter().map(priced).collect(),
        prices,
        holders: vec![NONE; table.columns()],
        shortlists: vec![Shortlist { entries: Vec::new(), others: i64::MIN }; table.rows()],
        best_so_far: Vec::new(),
    };
    loop {
        auction.epsilon = (auction.epsilon / SCALING).max(1);
        auction.run_phase(&rows, columns.len() - rows.len());
        if auction.epsilon == 1 {
            return Some(auction.column_of_each_row());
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
            let bid = if bidder == IDLE { self.idle_bid() } else { self.bid(bidder) };
            self.prices[bid.column as usize] += bid.margin + self.epsilon;
            let outbid = std::mem::replace(&mut self.holders[bid.column as usize], bidder);
            if outbid != NONE {
                bidders.push_back(outbid);
            }
        }
    }

    #[inline]
    fn total(&self, entry: Entry) -> i64 {
        i64::from(entry.cost) * self.scale + self.prices[entry.column as usize]
    }

    fn bid(&mut self, row: u32) -> Bid {
        self.bid_from_shortlist(row).unwrap_or_else(|| {
            self.renew_shortlist(row);
            self.bid_from_shortlist(row).expect("a new shortlist has the cheapest column")
        })
    }

    /// None if a column that is not on the shortlist may be cheaper than all that are.
    fn bid_from_shortlist(&self, row: u32) -> Option<Bid> {
        let shortlist = &self.shortlists[row as usize];
        let mut column = NONE;
        let mut cheapest = i64::MAX;
        let mut second = shortlist.others;
        for &entry in &shortlist.entries {
            let total = self.total(entry);
            second = second.min(total.max(cheapest));
            if total < cheapest {
                cheapest = total;
                column = entry.column;
            }
        }
        // A row with one entry has no second choice, and any large margin serves.
        (cheapest <= second).then(|| Bid { column, margin: (second - cheapest).min(self.span) })
    }

    fn renew_shortlist(&mut self, row: u32) {
        let mut best = std::mem::take(&mut self.best_so_far);
        // No column that is dearer than all of the old shortlist can be needed for the new one.
        let dearest = self.shortlists[row as usize].entries.iter().map(|&entry| self.total(entry)).max();
        let mut others = dearest.map_or(i64::MAX, |total| total + 1);
        for &entry in self.table.row(row) {
            let total = self.total(entry);
            if total < others {
                best.push((total, entry));
                if best.len() > 3 * SHORTLIST {
                    others = keep_cheapest(&mut best);
                }
            }
        }
        if best.len() > SHORTLIST {
            others = keep_cheapest(&mut best);
        }
        let shortlist = &mut self.shortlists[row as usize];
        shortlist.others = others;
        shortlist.entries.clear();
        shortlist.entries.extend(best.drain(..).map(|(_, entry)| entry));
        self.best_so_far = best;
    }

    fn idle_bid(&mut self) -> Bid {
        let cheapest = self.pop_cheapest();
        let second = self.pop_cheapest();
        self.by_price.extend([Reverse(cheapest), Reverse(second)]);
        Bid { column: cheapest.column, margin: second.price - cheapest.price }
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

    fn column_of_each_row(&self) -> Vec<u32> {
        let mut columns = vec![NONE; self.table.rows()];
        for (column, &holder) in (0..).zip(&self.holders).filter(|&(_, &holder)| holder < IDLE) {
            columns[holder as usize] = column;
        }
        columns
    }
}

struct Bid {
    column: u32,
    /// By how much it is cheaper than the bidder's second choice, or less.
    margin: i64,
}

/// Cuts the entries down to a shortlist, and returns the total of the cheapest that is dropped.
fn keep_cheapest(entries: &mut Vec<(i64, Entry)>) -> i64 {
    let (_, &mut (first_dropped, _), _) = entries.select_nth_unstable_by_key(SHORTLIST, |&(total, _)| total);
    entries.truncate(SHORTLIST);
    first_dropped
}
