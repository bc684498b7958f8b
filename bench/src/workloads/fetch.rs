//! IFFTCHE from C, beside SQLite filling the same buffer.

use super::{Kind, Workload, orders};
use crate::Outcome;
use crate::bench::Bench;
use crate::contender::Contender;
use crate::target::Target::TimesAsFast;

pub const WORKLOAD: Workload = Workload {
    name: "fetch",
    title: "every order into a buffer of a C program; a unit is a record",
    kind: Kind::Data,
    size: 1_000_000,
    prepare,
};

fn prepare(bench: &Bench) -> Outcome<Vec<Contender>> {
    Ok(vec![
        Contender::new("IFFTCHE, loop only", bench.c_peer("orders_hli")?)
            .timing_itself()
            .must(TimesAsFast(2.0, orders::SQLITE)),
        orders::load_with_peer(bench)?,
    ])
}
