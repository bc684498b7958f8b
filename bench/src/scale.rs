//! Measures whether a record costs m204 as much in a large file as in one of the normal size.

use crate::Outcome;
use crate::bench::Build;
use crate::contender::{Contender, Run};
use crate::contest::take_turns;
use crate::target::Verdict;
use crate::workloads::{Kind, Workload};

const TIME_LIMIT: f64 = 1.3;

/// The allowed growth of the heap. It is sampled, and so differs a little between equal runs.
const HEAP_LIMIT: f64 = 1.1;

pub fn compare(
    build: &Build,
    workload: &Workload,
    size: u64,
    factor: u8,
    turns: u8,
) -> Outcome<Vec<Verdict>> {
    let sizes = [size, size * u64::from(factor)];
    let benches = [build.bench(workload.name, sizes[0])?, build.bench(workload.name, sizes[1])?];
    let (normal, normal_peer) = first_two((workload.prepare)(&benches[0])?)?;
    let (large, large_peer) = first_two((workload.prepare)(&benches[1])?)?;
    let mut contenders = [normal, large];
    let runs = take_turns(&mut contenders, turns)?;

    let each = [0, 1].map(|at| runs[at].seconds / sizes[at] as f64 * 1e9);
    for (at, mut peer) in [normal_peer, large_peer].into_iter().enumerate() {
        peer.run()?.must_match(&runs[at])?;
        let Run { result, seconds, .. } = &runs[at];
        println!(
            "  {:>10}{seconds:>9.3} s{:>11.1} ns each  it and a peer gave: {result}",
            sizes[at], each[at]
        );
    }
    let subject = format!("at {factor} times the size, a record takes");
    let mut verdicts = vec![Verdict::at_most(TIME_LIMIT, each[1] / each[0], &subject, "the time")];

    if workload.kind == Kind::Scan {
        let (normal, large) = (contenders[0].peak_heap()?, contenders[1].peak_heap()?);
        println!("  heap: {normal} KiB and {large} KiB");
        let (subject, ratio) = (
            format!("at {factor} times the size, the scan needs"),
            f64::from(large) / f64::from(normal),
        );
        verdicts.push(Verdict::at_most(HEAP_LIMIT, ratio, &subject, "the heap"));
    }
    Ok(verdicts)
}

/// m204, and the peer that checks its result.
fn first_two(contenders: Vec<Contender>) -> Outcome<(Contender, Contender)> {
    let mut contenders = contenders.into_iter();
    Ok(contenders.next().zip(contenders.next()).ok_or("there is no peer")?)
}
