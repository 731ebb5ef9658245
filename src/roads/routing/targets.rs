//! What a caller tells a one-to-many query about its targets, and how it gets the answers.

use bytemuck::Zeroable;

use crate::roads::Cost;
use crate::roads::snapping::RouteEnd;

/// What is known of a route's cost before it is routed.
#[derive(Clone, Copy, Debug, Zeroable)]
pub(crate) struct CostBounds {
    /// The best route has no less weight and no less length than this.
    pub lower: Cost,
    /// The best route via transit nodes, which is an upper bound. It is [`Cost::FAR`] if there is none.
    pub via_transit: Cost,
}

impl CostBounds {
    /// A lower bound alone. It will do for a one-to-many query only if the network has no transit nodes.
    #[inline(always)]
    pub fn at_least(lower: Cost) -> Self {
        Self { lower, via_transit: Cost::FAR }
    }

    /// Whether the two bounds meet, so that no routing is needed.
    #[inline(always)]
    pub fn is_exact(&self) -> bool {
        self.lower == self.via_transit
    }
}

/// One target of [`Router::one_to_many`](super::Router::one_to_many).
#[derive(Clone, Copy, Debug)]
pub(crate) struct Target {
    pub end: RouteEnd,
    /// A route with more weight is of no use to the caller. The lower this is, the quicker the query.
    pub max_weight: u32,
    /// The caller gives the best route via transit nodes, or [`Cost::FAR`] if there is none. The query leaves the
    /// best route of all if that is within the limit, and otherwise some cost over the limit.
    pub cost: Cost,
}
