//! An ordered loop gives what a sort of a simple model gives, whatever the loop itself updates.

use std::collections::BTreeSet;

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;

use crate::common::{ENGINES, file, fresh, output, seeded};

/// A record's file, its number there, and its values of N.
type Record = (usize, usize, Vec<i32>);

const FILES: [&str; 2] = ["A", "B"];

/// None of these may change the order of a loop that has begun.
const UPDATES: &[&str] = &[
    "",
    "COMMIT",
    "IN A FRN ($Mod(%PASS * 7, 50));CHANGE N TO ($Mod(%PASS * 5, 30));END FOR",
    "IN B FRN %PASS;DELETE EACH N;END FOR;COMMIT",
    "COMMIT;IN A FRN ($Mod(%PASS * 37, 200));DELETE RECORD;END FOR;BACKOUT",
    "IN A STORE RECORD;N = %PASS;END STORE",
];

#[derive(Clone, Debug)]
struct Loop {
    descending: bool,
    each: bool,
    bounds: [Option<i32>; 2],
    limit: usize,
    /// The loop is over the records whose numbers are multiples of this.
    stride: usize,
    update: &'static str,
}

impl Loop {
    fn rank(&self, value: i32) -> i32 {
        if self.descending { -value } else { value }
    }

    fn range(&self) -> String {
        let bound = |(word, bound): (_, Option<_>)| bound.map(|bound| format!(" {word} {bound}"));
        ["FROM", "TO"].into_iter().zip(self.bounds).filter_map(bound).collect()
    }

    fn of_records(&self, records: &[Record]) -> (String, String) {
        let [from, to] = self.bounds.map(|bound| bound.map(|bound| self.rank(bound)));
        let mut rows = Vec::new();
        for (file, number, values) in records.iter().filter(|record| record.1 % self.stride == 0) {
            let ranks: BTreeSet<_> = values.iter().map(|&value| self.rank(value)).collect();
            let met = ranks
                .into_iter()
                .filter(|&rank| from <= Some(rank) && to.is_none_or(|to| rank <= to));
            rows.extend(met.take(if self.each { 9 } else { 1 }).map(|rank| (rank, file, number)));
            rows.extend((values.is_empty() && self.bounds == [None; 2]).then_some((
                i32::MAX,
                file,
                number,
            )));
        }
        rows.sort();
        let line = |&(rank, file, number): &(i32, &usize, &usize)| match rank {
            i32::MAX => format!("{} {number} .\n", FILES[*file]),
            _ => format!("{} {number} {}.\n", FILES[*file], self.rank(rank)),
        };
        let Self { limit, stride, update, .. } = self;
        let words = [(self.descending, "DESCENDING "), (self.each, "EACH ")]
            .map(|(is, word)| if is { word } else { "" });
        let source = format!(
            "FR;IF $Mod($CurRec, {stride}) EQ 0 THEN;PLACE RECORD ON LIST S;END IF;END FOR
            L: FOR {limit} RECORDS ON LIST S IN {}ORDER BY {}N{}
            PRINT $CurFile AND $CurRec AND VALUE IN L WITH '.';%PASS = %PASS + 1\n{update}\nEND FOR",
            words[0], words[1], self.range()
        );
        (source, rows.iter().take(*limit).map(line).collect())
    }

    /// The bounds of a loop over values are low and high in either direction.
    fn of_values(&self, records: &[Record]) -> (String, String) {
        let ([low, high], Self { limit, update, .. }) = (self.bounds, self);
        let values = records.iter().flat_map(|record| &record.2).copied();
        let ranks: BTreeSet<_> = values
            .filter(|&value| low <= Some(value) && high.is_none_or(|high| value <= high))
            .map(|value| self.rank(value))
            .collect();
        let order = if self.descending { " IN DESCENDING ORDER" } else { "" };
        let source = format!(
            "L: FOR {limit} VALUES OF N{}{order}\nPRINT VALUE IN L;%PASS = %PASS + 1\n{update}\nEND FOR",
            self.range()
        );
        (source, ranks.iter().take(*limit).map(|&rank| format!("{}\n", self.rank(rank))).collect())
    }
}

fn any_loop() -> impl Strategy<Value = Loop> {
    let bounds = [prop::option::weighted(0.4, 0..40), prop::option::weighted(0.3, 0..40)];
    (
        any::<[bool; 2]>(),
        bounds,
        select(&[1, 30, 9999][..]),
        select(&[1, 1, 3, 45][..]),
        select(UPDATES),
    )
        .prop_map(|([descending, each], bounds, limit, stride, update)| Loop {
            descending,
            each,
            bounds,
            limit,
            stride,
            update,
        })
}

proptest! {
    #![proptest_config(seeded(80))]

    #[test]
    fn an_ordered_loop_equals_a_sort(
        files in [250, 60].map(|most| vec(vec(prop_oneof![0..40, Just(7)], 0..4), 0..most)),
        order in any_loop(), is_of_values in prop::bool::weighted(0.3), is_committed: bool, engine in select(&ENGINES[..]),
    ) {
        let numbered = files.iter().enumerate().flat_map(|(file, own)| own.iter().enumerate().map(move |(at, values)| (file, at, values.clone())));
        let records: Vec<Record> = numbered.collect();
        let store = |(file, _, values): &Record| {
            let lines: String = values.iter().map(|value| format!("N = {value}\n")).collect();
            format!("IN {} STORE RECORD\n{lines}END STORE\n", FILES[*file])
        };
        let (source, expected) = if is_of_values { order.of_values(&records) } else { order.of_records(&records) };
        let job = format!(
            "{}CREATE GROUP G FROM A, B\nEND\nOPEN GROUP G\nBEGIN\n%PASS IS FIXED\n{}{}\n{source}\nEND",
            FILES.map(|name| file(name, &["N (ORDERED NUMERIC)"])).concat(),
            records.iter().map(store).collect::<String>(),
            if is_committed { "COMMIT" } else { "" }
        );
        prop_assert_eq!(output(&mut fresh(engine), &job), expected);
    }
}

#[test]
fn a_queue_gives_its_records_in_order_while_it_changes() {
    let job = file("Q", &["N (ORDERED NUMERIC)"])
        + "BEGIN
        FOR %I FROM 1 TO 6;ST;N = (%I * 10);END STORE;END FOR
        COMMIT
        FOR %I FROM 1 TO 8
            IF %I EQ 4 THEN;ST;N = 5;END STORE;ST;N = 70;END STORE;END IF
            IF $Mod(%I, 3) THEN
                FOR 1 RECORD IN ORDER BY N;PRINT N ...;DELETE RECORD;END FOR
            ELSE
                FOR 1 RECORD IN DESCENDING ORDER BY N;PRINT N ...;DELETE RECORD;END FOR
            END IF
            PRINT ' ' ...
        END FOR
        FPC;END FIND
        END";
    assert_eq!(output(&mut fresh(ENGINES[0]), &job), "10 20 60 5 30 70 40 50 0\n");
}

#[test]
fn a_long_loop_meets_each_record_once_and_ends_with_those_that_lack_the_field() {
    let job = file("F", &["N (ORDERED NUMERIC)"])
        + "BEGIN
        FOR %I FROM 0 TO 2999
            IF $Mod(%I, 1000) THEN;ST;N = (3000 - %I);N = (9000 + %I);END STORE;ELSE;ST;END STORE;END IF
        END FOR
        FR IN ORDER BY N;PRINT $CurRec;END FOR
        END";
    let numbers = (0..3000).rev().filter(|number| number % 1000 != 0).chain([0, 1000, 2000]);
    let expected: String = numbers.map(|number| format!("{number}\n")).collect();
    assert_eq!(output(&mut fresh(ENGINES[0]), &job), expected);
}
