//! Finds the feasible pairs among waiting trips, and plans the best matches of them.
//!
//! | Module | Job |
//! | --- | --- |
//! | `car`, `rider`, `meeting_points` | Who waits, and where a car may stop for them |
//! | `schedule`, `insertion`, `group` | The exact rules: whether, where and when a car can take riders |
//! | `fleet`, `index`, `selection` | The waiting drivers, indexed by departure and place |
//! | `search` | One rider's feasible drivers: by departure time, straight lines, then roads |
//! | `candidates` | Many riders' searches, within the limit on pairs |
//! | `prices` | Searches past a rider's price limit, for the reason that they will hear |
//! | `assign`, `round` | The best assignment of one more rider to each car |
//! | `pooling` | Better groups of riders than the rounds find, for cars with several seats |
//! | `plan` | A window's rounds and pooling, and which of their matches are due |
//! | `horizon` | Which riders a window plans, and which it leaves for later |
//! | `pool`, `waiting` | What lasts from one window to the next: drivers, riders, indexes, pairs and evidence |
//! | `inquiry` | Searches that book nothing, on a copy of the drivers |

mod assign;
mod candidates;
mod car;
mod fleet;
mod group;
mod horizon;
mod index;
mod inquiry;
mod insertion;
mod meeting_points;
mod plan;
mod pool;
mod pooling;
mod prices;
mod rider;
mod round;
mod schedule;
mod search;
mod selection;
mod slots;
mod stats;
mod time_window;
mod waiting;

#[cfg(test)]
mod tests;

#[cfg(feature = "experiments")]
pub(crate) use assign::{Entry, Table, assign, assign_unsplit};
pub(crate) use car::{Car, PlannedStop};
pub(crate) use group::{Claim, Group, Seat, share_detour};
pub(crate) use inquiry::{Fits, FleetCopy, FreeCar, Inquiry, NearMiss, Obstacle, RideOption};
pub(crate) use meeting_points::{MeetingPoint, MeetingPoints, is_worth_driving};
pub(crate) use plan::Urgency;
pub(crate) use pool::{Plan, Pool};
pub(crate) use rider::{Evidence, Rider};
pub(crate) use schedule::{Terms, Timetable};
pub(crate) use slots::{CarSlot, RiderSlot};
pub(crate) use stats::{Funnel, Stats};
pub(crate) use time_window::TimeWindow;
