//! The adaptive grid in time: choosing it, and moving the solution to it.

mod choice;
pub(super) mod details;
pub(super) mod first;
mod layout;
mod losses;
mod regrid;
pub(super) mod sharing;
mod tags;
pub(super) mod transfer;
pub(super) mod validity;
