//! The workloads. The first word of a result is how many units of work were done.

mod accounts;
mod application;
mod arithmetic;
mod commits;
mod depth;
mod fetch;
mod field_image;
mod item_types;
mod load;
mod long_request;
mod orders;
mod packed;
mod point_find;
mod policies;
mod repeated;
mod set_query;
mod start_up;
mod store;
mod strings;
mod table;
mod unload;

use crate::Outcome;
use crate::bench::Bench;
use crate::contender::Contender;

pub struct Workload {
    /// A workload of a group is named `group/workload`.
    pub name: &'static str,
    pub title: &'static str,
    pub kind: Kind,
    /// The normal number of records, steps or lines.
    pub size: u64,
    /// Sets up the data and the contenders: m204 first, and then the quickest of its peers.
    pub prepare: fn(&Bench) -> Outcome<Vec<Contender>>,
}

impl Workload {
    /// The workload's group, or its own name if it has none.
    pub fn group(&self) -> &'static str {
        self.name.split_once('/').map_or(self.name, |(group, _)| group)
    }
}

/// What `--scale` measures.
#[derive(PartialEq)]
pub enum Kind {
    /// Nothing: the workload does not scale.
    Fixed,
    /// The time for a record.
    Data,
    /// The time for a record, and the heap.
    Scan,
}

pub fn all() -> impl Iterator<Item = &'static Workload> {
    SINGLE.iter().chain(policies::WORKLOADS)
}

/// The workloads that belong to no group.
const SINGLE: &[Workload] = &[
    field_image::WORKLOAD,
    depth::WORKLOAD,
    item_types::WORKLOAD,
    item_types::ASSIGNMENTS,
    arithmetic::WORKLOAD,
    arithmetic::INTEREST,
    arithmetic::PAYROLL,
    arithmetic::TABLES,
    arithmetic::UNDECLARED,
    packed::WORKLOAD,
    strings::WORKLOAD,
    set_query::WORKLOAD,
    point_find::WORKLOAD,
    store::WORKLOAD,
    commits::WORKLOAD,
    load::WORKLOAD,
    unload::WORKLOAD,
    fetch::WORKLOAD,
    start_up::WORKLOAD,
    long_request::WORKLOAD,
    repeated::WORKLOAD,
    application::WORKLOAD,
];
