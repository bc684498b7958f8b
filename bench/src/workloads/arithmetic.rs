//! Business arithmetic beside C, and for one loop beside both of LuaJIT's engines too.

use super::{Kind, Workload};
use crate::Outcome;
use crate::bench::Bench;
use crate::contender::{Contender, M204};
use crate::install;
use crate::process::{extended, source};
use crate::target::Target::AtMost;

pub const WORKLOAD: Workload = Workload {
    name: "arithmetic",
    title: "order lines priced in dollars and cents; a unit is a step",
    kind: Kind::Fixed,
    size: 50_000_000,
    prepare,
};

pub const INTEREST: Workload = Workload {
    name: "interest",
    title: "loans paid off, with division and $Round; a unit is a month",
    prepare: |bench| beside_c(bench, "interest"),
    ..WORKLOAD
};

pub const PAYROLL: Workload = Workload {
    name: "payroll",
    title: "pay slips in FIXED DP 2; a unit is a slip",
    prepare: |bench| beside_c(bench, "payroll"),
    ..WORKLOAD
};

pub const TABLES: Workload = Workload {
    name: "tables",
    title: "FLOAT arrays, and a subroutine with an OUTPUT parameter; a unit is a step",
    prepare: |bench| beside_c(bench, "tables"),
    ..WORKLOAD
};

pub const UNDECLARED: Workload = Workload {
    name: "undeclared",
    title: "check digits in variables that are not declared; a unit is a number",
    size: 20_000_000,
    prepare: |bench| beside_c(bench, "undeclared"),
    ..WORKLOAD
};

const C: &str = "C, loop only";
const LUAJIT: &str = "LuaJIT";
const LUA_INTERPRETER: &str = "luajit -joff";

/// The job and the peer that are both called `name`.
fn beside_c(bench: &Bench, name: &str) -> Outcome<Vec<Contender>> {
    let c = extended!(bench.c_peer(name)?, bench.size.to_string());
    let job = bench.job(name, &[("STEPS", bench.size)]);
    Ok(vec![Contender::new(M204, job), Contender::new(C, c).timing_itself()])
}

fn prepare(bench: &Bench) -> Outcome<Vec<Contender>> {
    let (script, steps) = (source("peers/arithmetic.lua"), bench.size.to_string());
    let job = || bench.job("arithmetic", &[("STEPS", bench.size)]);
    let c = extended!(bench.c_peer("arithmetic")?, &steps);
    Ok(vec![
        Contender::new(M204, job()).must(AtMost(1.2, C)).must(AtMost(1.0, LUAJIT)),
        Contender::new(C, c).timing_itself(),
        Contender::new(LUAJIT, extended!(install::luajit()?, &script, &steps)),
        Contender::interpreting(job()).must(AtMost(2.0, LUA_INTERPRETER)),
        Contender::new(LUA_INTERPRETER, extended!(install::luajit()?, "-joff", &script, &steps)),
    ])
}
