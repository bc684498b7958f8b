//! An index must read as a set of (key, record) pairs does, before and after any commit.

use std::collections::BTreeSet;

use m204_values::ebcdic::CodePage;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;

use super::*;
use crate::{Field, FileName, RecordNumber, Store};

type Model = BTreeSet<(Key, RecordNumber)>;

/// So many records, from the first by a stride, join or leave values from the first by another stride.
#[derive(Clone, Debug)]
struct Sweep {
    count: u32,
    records: (u32, u32),
    values: (u32, u32),
    adds: bool,
}

fn value(number: u32) -> Vec<u8> {
    let number = number % 3000;
    format!("{:x>1$}", number, if number.is_multiple_of(50) { 255 } else { 0 }).into_bytes()
}

fn any_sweep() -> impl Strategy<Value = Sweep> {
    let records = (select(&[0, 200, 65_000, 131_072][..]), select(&[1, 2, 300][..]));
    let values = (select(&[0, 7, 8, 1500][..]), select(&[0, 0, 1, 1000, 2999][..]));
    (select(&[1, 3, 255, 256, 1500, 4200][..]), records, values, prop::bool::weighted(0.7))
        .prop_map(|(count, records, values, adds)| Sweep { count, records, values, adds })
}

fn compare(index: Index<'_>, model: &Model, keys: Range<Key>) {
    let expected: Vec<_> = model.iter().filter(|pair| keys.contains(&pair.0)).cloned().collect();
    for descending in [false, true] {
        let (mut read, mut expected) = (Vec::new(), expected.clone());
        let visit = |key: &[u8], holders: Holders<'_>| {
            holders.all_from(0, |record| {
                read.push((key.to_vec(), record));
                true
            })
        };
        index.for_each_key(&keys, descending, visit).unwrap();
        if descending {
            expected.sort_by(|left, right| right.0.cmp(&left.0));
        }
        assert!(read == expected, "the pairs of {keys:?} differ");
    }
    assert!(
        index
            .records(&keys)
            .unwrap()
            .iter()
            .eq(BTreeSet::from_iter(expected.iter().map(|pair| pair.1)))
    );
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 40, rng_seed: RngSeed::Fixed(204), failure_persistence: None, ..Default::default() })]

    #[test]
    fn an_index_reads_as_a_set_of_pairs(units in vec(vec(any_sweep(), 1..4), 1..5), bounds in [0..3000_u32, 0..3000]) {
        let (store, file) = (Store::temporary(CodePage::default()), FileName::new("F").unwrap());
        let attributes = Attributes { key: true, ..Default::default() };
        let (database, mut model) = (store.database().unwrap(), Model::new());
        let field = Field { name: "A".into(), code: FieldCode(1), attributes };
        let compare_ranges = |changes: &IndexChanges, model: &Model| {
            let snapshot = database.snapshot().unwrap();
            let index = Index { snapshot: Some(&snapshot), name: (file, field.code), changes, end: 2 << 20 };
            let [low, high] = bounds.map(|bound| value_key(&field.attributes, &value(bound)));
            for keys in [vec![0]..vec![9], low..high, only(value_key(&field.attributes, &value(7)))] {
                compare(index, model, keys);
            }
        };
        for sweeps in units {
            let mut changes = IndexChanges::default();
            for Sweep { count, records, values, adds } in sweeps {
                for step in 0..count {
                    let (record, value) = (records.0 + step * records.1, value(values.0 + step * values.1));
                    changes.note(&field, &value, record, adds);
                    let pair = (value_key(&field.attributes, &value), record);
                    _ = if adds { model.insert(pair) } else { model.remove(&pair) };
                }
                compare_ranges(&changes, &model);
            }
            // Its neighbours in the table must make no difference.
            for code in [0, 2].map(FieldCode) {
                changes.note(&Field { code, ..field.clone() }, b"5", 5, true);
            }
            let mut writer = database.writer().unwrap();
            changes.write(file, &mut writer).unwrap();
            writer.commit().unwrap();
            compare_ranges(&IndexChanges::default(), &model);
        }
    }
}
