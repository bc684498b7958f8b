//! A load must refuse what STORE RECORD refuses, and leave the same records and index entries.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;

use super::*;
use crate::{Access, Representation, UpdateUnit};
use m204_values::collation::Collation;

type Pairs = Vec<(u16, Vec<u8>)>;

const FIELDS: &[&[Attribute]] = &[
    &[],
    &[Attribute::Key(true)],
    &[Attribute::Order(Some(Collation::Numeric)), Attribute::Unique(true)],
    &[Attribute::Order(Some(Collation::Character)), Attribute::AtMostOne(true)],
    &[Attribute::NumericRange(true), Attribute::Key(true)],
    &[Attribute::NumericRange(true), Attribute::Invisible(true)],
    &[Attribute::Key(true), Attribute::Invisible(true)],
    &[Attribute::Representation(Representation::Float), Attribute::Length(4), Attribute::Key(true)],
    &[Attribute::Representation(Representation::Binary), Attribute::Occurs(2)],
    &[Attribute::Occurs(2), Attribute::Length(3), Attribute::ForEachValue(true)],
];

const VALUES: &[&str] =
    &["", "1", "01", "1.0", "-3", "1.23456789", "A", "a", "ABCDEFGHIJKLMNOPQ", "ABCDEFGHIJKLMNOP"];

fn name() -> FileName {
    FileName::new("F").unwrap()
}

fn region() -> Store {
    let store = Store::temporary(CodePage::default());
    let mut load = BulkLoad::begin(&store, name(), true).unwrap();
    for (at, attributes) in FIELDS.iter().enumerate() {
        load.define_field(&format!("F{at}"), attributes).unwrap();
    }
    load.commit().unwrap();
    store
}

/// Returns the kind of each refusal, by value.
fn by_statements(store: &Store, records: &[Pairs]) -> Vec<Option<Code>> {
    let mut unit = UpdateUnit::begin(store, &[name()], Access::Update, 0).unwrap();
    let mut refusals = Vec::new();
    for pairs in records {
        unit.begin_record(0);
        for (code, value) in pairs {
            refusals.push(unit.stage(FieldCode(*code), value).err().map(|fault| fault.code()));
        }
        unit.store().unwrap();
    }
    unit.commit().unwrap();
    refusals
}

fn in_bulk(store: &Store, records: &[Pairs]) -> Vec<Option<Code>> {
    let mut load = BulkLoad::begin(store, name(), false).unwrap();
    let mut refusals = Vec::new();
    for pairs in records {
        for (code, value) in pairs {
            refusals.push(load.add(FieldCode(*code), value).err().map(|why| why.fault.code()));
        }
        load.store().unwrap();
    }
    load.commit().unwrap();
    refusals
}

/// The bytes of each record, and then each key of each index with its records.
fn contents(store: &Store) -> Vec<(Vec<u8>, Vec<RecordNumber>)> {
    let snapshot = store.database().unwrap().snapshot().unwrap();
    let mut contents = Vec::new();
    while let Some(block) = snapshot.block(name(), contents.len() as u32).unwrap()
        && block.end() > contents.len() as u32
    {
        for (number, record) in block.records() {
            contents.push((
                record.map(|record| [record.directory(), record.body()].concat()).unwrap(),
                vec![number],
            ));
        }
    }
    let (changes, end) = (&IndexChanges::default(), contents.len() as u32);
    for code in (0..FIELDS.len() as u16).map(FieldCode) {
        let visit = |key: &[u8], holders: index::Holders<'_>| {
            holders.all_from(0, |record| {
                contents.push((key.to_vec(), vec![code.0.into(), record]));
                true
            })
        };
        let index = index::Index { snapshot: Some(&snapshot), name: (name(), code), changes, end };
        index.for_each_key(&(vec![0]..vec![9]), false, visit).unwrap();
    }
    contents
}

fn any_records() -> impl Strategy<Value = Vec<Pairs>> {
    let value = select(VALUES).prop_map(|text| CodePage::default().encode_lossy(text));
    vec(vec((0..FIELDS.len() as u16, value), 0..12), 0..20)
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 100, rng_seed: RngSeed::Fixed(204), failure_persistence: None, ..Default::default() })]

    #[test]
    fn a_load_does_what_statements_do(
        loads in vec(any_records(), 1..4),
    ) {
        let (stored, loaded) = (region(), region());
        for records in &loads {
            prop_assert_eq!(by_statements(&stored, records), in_bulk(&loaded, records));
        }
        prop_assert_eq!(contents(&stored), contents(&loaded));
    }
}

#[test]
fn loads_may_end_within_a_segment_or_at_its_edge() {
    let value = |number: u32| CodePage::default().encode_lossy(&(number % 7).to_string());
    let records: Vec<Pairs> = (0..140_000).map(|number| vec![(1, value(number))]).collect();
    let (stored, loaded) = (region(), region());
    by_statements(&stored, &records);
    for part in [0..100, 100..65_536, 65_536..70_000, 70_000..140_000] {
        in_bulk(&loaded, &records[part]);
    }
    assert!(contents(&stored) == contents(&loaded));
}
