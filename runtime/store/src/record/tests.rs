use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;
use crate::Draft;

type Pairs = Vec<(u16, Vec<u8>)>;

fn encode<'b>(builder: &'b mut RecordBuilder, pairs: &Pairs) -> RecordView<'b> {
    builder.encode(pairs.iter().map(|(field, value)| (FieldCode(*field), &value[..]))).unwrap()
}

fn any_value() -> impl Strategy<Value = Vec<u8>> + Clone {
    prop_oneof![vec(any::<u8>(), 0..40), vec(0xF0_u8..=0xF9, 0..20), Just(vec![7; 255])]
}

fn any_pairs() -> impl Strategy<Value = Pairs> {
    prop_oneof![
        12 => vec((prop_oneof![0_u16..4, 28_u16..70, 4000_u16..4002], any_value()), 0..30),
        6 => vec((0_u16..3, any_value()), 0..5),
        // Around the size at which a record becomes wide.
        1 => vec((0_u16..40, Just(vec![7; 255])), 250..258),
    ]
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(204), failure_persistence: None, ..Default::default() })]

    #[test]
    fn a_record_keeps_its_pairs_and_their_order(pairs in any_pairs()) {
        let (mut builder, mut heap) = (RecordBuilder::default(), RecordHeap::default());
        let at = heap.push(encode(&mut builder, &pairs));
        let view = heap.get(at).view();
        let read: Vec<_> = view.pairs().into_iter().map(|(field, value)| (field.0, value.to_vec())).collect();
        prop_assert_eq!(&read, &pairs);
        for field in (0..72).chain(3999..4100) {
            let expected: Vec<_> = pairs.iter().filter(|pair| pair.0 == field).map(|pair| &pair.1[..]).collect();
            let found: Vec<_> = (0..).map_while(|index| view.value(FieldCode(field), index).map(|value| value.text)).collect();
            if let Some(row) = view.as_row() {
                prop_assert_eq!(row(FieldCode(field)).map(|value| value.text), expected.first().copied());
            }
            prop_assert_eq!(found, expected);
        }
    }

    #[test]
    fn a_splice_does_what_a_draft_does(
        pairs in any_pairs(), field in 0_u16..4, start in 0_usize..3, count in 0_usize..3,
        value in prop::option::of(any_value()), is_at_end: bool,
    ) {
        let [mut original, mut spliced, mut drafted] = Default::default();
        let (record, field) = (encode(&mut original, &pairs), FieldCode(field));
        let [start, end] = [start, start + count].map(|index| index.min(record.count(field)));
        let new = value.as_deref().map(|value| (value, if is_at_end { Placement::AtEnd } else { Placement::InPlace }));
        let mut draft = Draft::from_record(record);
        draft.splice((field, start..end), new);
        prop_assert!(spliced.splice(record, (field, start..end), new).unwrap() == drafted.encode(draft.pairs()).unwrap());
    }

    #[test]
    fn a_damaged_record_is_refused_or_can_be_read_and_changed(pairs in any_pairs(), at in 0_usize..80, byte: u8) {
        let mut builder = RecordBuilder::default();
        let (bytes, body) = encode(&mut builder, &pairs).into_parts();
        let mut bytes = bytes.to_vec();
        let at = at % bytes.len();
        bytes[at] = byte;
        if let Some(view) = RecordView::new(&bytes, body) {
            prop_assert!(view.pairs().len() <= bytes.len() / 2);
            let change = (FieldCode(0), 0..view.count(FieldCode(0)));
            let (bytes, body) = builder.splice(view, change, None).unwrap().into_parts();
            prop_assert!(RecordView::new(bytes, body).is_some());
        }
    }
}
