//! Numbers a market's outcomes, and holds them until the caller takes them.

use crate::model::{
    Assignment, AssignmentStatus, Cents, DriverRemoval, Id, Outcome, RemovalReason, Stop, UnmatchedReason,
    UnmatchedRider, WithdrawalCause,
};

#[derive(Default)]
pub(super) struct Outbox {
    /// The sequence number of the last outcome.
    pub sequence: u64,
    outcomes: Vec<Outcome>,
}

impl Outbox {
    pub fn take(&mut self) -> Vec<Outcome> {
        std::mem::take(&mut self.outcomes)
    }

    pub fn assigned(&mut self, mut assignment: Box<Assignment>) {
        assignment.sequence = self.next_sequence();
        self.outcomes.push(Outcome::Assignment(assignment));
    }

    /// `assignment` is what the rider was last told, and `stops` are those that the car still makes.
    pub fn withdrawn(&mut self, assignment: Assignment, cause: WithdrawalCause, stops: Vec<Stop>) {
        self.assigned(Box::new(Assignment {
            status: AssignmentStatus::Withdrawn,
            cause: Some(cause),
            stops,
            ..assignment
        }));
    }

    /// Tells how a driver's removal differs after a change of state, if it does.
    pub fn removal_changed(
        &mut self,
        offer_id: &Id,
        before: Option<RemovalReason>,
        after: Option<RemovalReason>,
    ) {
        let (reason, removed) = match (before, after) {
            (Some(reason), None) => (reason, false),
            (_, Some(reason)) if before != after => (reason, true),
            _ => return,
        };
        let sequence = self.next_sequence();
        let removal = DriverRemoval { sequence, offer_id: offer_id.clone(), reason, removed };
        self.outcomes.push(Outcome::DriverRemoval(removal));
    }

    pub fn unmatched(&mut self, request_id: &Id, reason: UnmatchedReason, lowest_price: Option<Cents>) {
        let sequence = self.next_sequence();
        let rider = UnmatchedRider { sequence, request_id: request_id.clone(), reason, lowest_price };
        self.outcomes.push(Outcome::UnmatchedRider(rider));
    }

    fn next_sequence(&mut self) -> u64 {
        self.sequence += 1;
        self.sequence
    }
}
