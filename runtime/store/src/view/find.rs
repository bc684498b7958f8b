//! FIND: bitmap algebra on the indexes, and a scan of what is left for the conditions without one.

use std::collections::HashSet;
use std::ops::{Bound, Range};

use foldhash::fast::RandomState;
use m204_values::ebcdic::trim_blanks;
use m204_values::message::Fault;
use m204_values::number::{self, Decimal};
use roaring::RoaringBitmap;

use super::View;
use crate::condition::{Condition, Matcher, Node, Operands, Test};
use crate::index::{self, Key};
use crate::postings::{Collector, Postings};
use crate::{Attributes, Field, FieldCode, RecordNumber, RecordSet, Set, Value, parallel, value};

/// To test one record takes about as long as to read so many bytes of an index.
const BYTES_PER_RECORD: usize = 4096;
/// The ranges of an AND are ordered by their sizes, which are measured up to this.
const WIDE_RANGE: usize = 1 << 19;

/// The records that are still in question; `None` for all, which spares making that bitmap.
type Candidates<'a> = Option<&'a RoaringBitmap>;

/// The work that a find did, for the profiler.
#[derive(Clone, Debug, Default)]
pub struct FindEffort {
    pub index_searches: u64,
    /// For each condition that was tested on the records themselves: its file, its field, and how many they were.
    pub scans: Vec<(usize, FieldCode, u64)>,
}

/// The conditions of an AND are taken in this order, so that the dearer ones have fewer records to test.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Cost {
    LookUp,
    AllRecords,
    Range,
    Scan,
}

struct Search<'a, O> {
    view: View<'a>,
    effort: &'a mut FindEffort,
    file: usize,
    nodes: &'a [Node],
    operands: &'a O,
}

impl View<'_> {
    /// The records of `files` that meet `condition`. It sets `effort` to the work that it did.
    pub fn find(
        self,
        files: &[usize],
        condition: &Condition,
        operands: &impl Operands,
        effort: &mut FindEffort,
    ) -> Result<RecordSet, Fault> {
        effort.index_searches = 0;
        effort.scans.clear();
        let Some(root) = condition.0.len().checked_sub(1) else { return self.all_records(files) };
        let mut found = RecordSet::default();
        for &file in files {
            let records = Search { view: self, effort, file, nodes: &condition.0, operands }
                .evaluate(root as u32, None)?;
            found.0.insert(file, records);
        }
        Ok(found)
    }
}

impl<'a, O: Operands> Search<'a, O> {
    fn evaluate(&mut self, node: u32, candidates: Candidates<'_>) -> Result<RoaringBitmap, Fault> {
        let operands = self.operands;
        let restrict = |records: RoaringBitmap| {
            candidates.into_iter().fold(records, |records, candidates| records & candidates)
        };
        Ok(match &self.nodes[node as usize] {
            Node::All(children) => {
                let mut children = children.clone();
                let ranges =
                    children.iter().filter(|&&child| self.cost(child) == Cost::Range).count();
                children.sort_by_cached_key(|&child| {
                    (self.cost(child), if ranges > 1 { self.size_of_range(child) } else { None })
                });
                let mut remaining = self.look_up_together(&mut children)?.map(restrict);
                for child in children {
                    remaining = Some(self.evaluate(child, remaining.as_ref().or(candidates))?);
                }
                remaining.map_or_else(|| self.all_of(candidates), Ok)?
            }
            Node::Any(children) => {
                let mut parts = children.iter().map(|&child| self.evaluate(child, candidates));
                parts.try_fold(RoaringBitmap::new(), |found, part| part.map(|part| found | part))?
            }
            Node::Not(child) => self.all_of(candidates)? - self.evaluate(*child, candidates)?,
            Node::Field(field, test) => self.with_field(
                *field,
                test.try_map(|&value| Ok::<_, Fault>(operands.value(value)))?,
                candidates,
            )?,
            Node::FieldIn { field, set } => {
                self.with_any_value(*field, operands.set(*set), candidates)?
            }
            Node::InSet(set) => {
                restrict(operands.set(*set).records().of(self.file))
                    - self.view.deleted(self.file)?
            }
            Node::InFile(name) => {
                let name = operands.code_page().decode(trim_blanks(operands.value(*name)));
                let is_here =
                    name.eq_ignore_ascii_case(self.view.definition(self.file).name.as_ref());
                if is_here { self.all_of(candidates)? } else { RoaringBitmap::new() }
            }
            Node::FromNumber(first) => {
                let mut records = self.all_of(candidates)?;
                records.remove_range(
                    ..number::from_text(operands.value(*first)).ceil() as RecordNumber,
                );
                records
            }
        })
    }

    /// Takes the plain look-ups out of the conditions of an AND, and intersects their entries where
    /// those are stored. `None` if there are not several.
    fn look_up_together(
        &mut self,
        children: &mut Vec<u32>,
    ) -> Result<Option<RoaringBitmap>, Fault> {
        let is_equality =
            |child: &&u32| matches!(self.nodes[**child as usize], Node::Field(_, Test::Equal(_)));
        if children.iter().filter(is_equality).count() < 2 {
            return Ok(None);
        }
        let (mut done, mut segments) = (Vec::new(), Vec::new());
        for &child in children.iter().filter(is_equality) {
            if let Some((field, keys)) = self.keys_of(child)
                && let Some(parts) = self.view.index(self.file, field)?.postings(&keys)?
            {
                done.push(child);
                segments.extend(parts.into_iter().flat_map(Postings::by_segment));
            }
        }
        if done.is_empty() {
            return Ok(None);
        }
        segments.sort_by_key(|(number, _)| *number);
        let mut found = Collector::new(self.view.overlay.end_of(self.file));
        for shared in
            segments.chunk_by(|left, right| left.0 == right.0).filter(|run| run.len() == done.len())
        {
            let mut parts: Vec<_> = shared.iter().map(|(_, postings)| *postings).collect();
            Postings::intersect(shared[0].0, &mut parts, &mut found);
        }
        self.effort.index_searches += done.len() as u64;
        let mut done = done.iter().peekable();
        children.retain(|child| done.next_if_eq(&child).is_none());
        Ok(Some(found.finish()))
    }

    fn cost(&self, node: u32) -> Cost {
        let is_indexed = |field| self.field(field).is_none_or(|field| field.attributes.has_keys());
        match &self.nodes[node as usize] {
            Node::All(children) | Node::Any(children) => {
                children.iter().map(|&child| self.cost(child)).max().unwrap_or(Cost::LookUp)
            }
            Node::Not(child) => self.cost(*child).max(Cost::AllRecords),
            Node::Field(field, _) | Node::FieldIn { field, .. } if !is_indexed(*field) => {
                Cost::Scan
            }
            Node::Field(_, Test::Equal(_)) | Node::FieldIn { .. } | Node::InSet(_) => Cost::LookUp,
            Node::InFile(_) | Node::FromNumber(_) => Cost::AllRecords,
            Node::Field(..) => Cost::Range,
        }
    }

    /// How much of an index a condition reads. One that is no plain range counts as the widest.
    fn size_of_range(&self, node: u32) -> Option<usize> {
        let size = || {
            let (field, keys) = self.keys_of(node)?;
            self.view.index(self.file, field).and_then(|index| index.size(&keys, WIDE_RANGE)).ok()
        };
        (self.cost(node) == Cost::Range).then(|| size().unwrap_or(usize::MAX))
    }

    /// The index keys that answer a test of one field, if it has them.
    fn keys_of(&self, node: u32) -> Option<(FieldCode, Range<Key>)> {
        let Node::Field(field, test) = &self.nodes[node as usize] else { return None };
        let Field { code, attributes, .. } = self.field(*field)?;
        let test = test.try_map(|&value| Ok::<_, Fault>(self.operands.value(value))).ok()?;
        Some((
            *code,
            keys_for(&Matcher::new(test, attributes, self.operands.code_page()).ok()?, attributes)?,
        ))
    }

    fn field(&self, field: u32) -> Option<&'a Field> {
        self.view.definition(self.file).field_with_code(self.operands.field(field, self.file)?)
    }

    fn all_of(&self, candidates: Candidates<'_>) -> Result<RoaringBitmap, Fault> {
        candidates
            .map_or_else(|| self.view.existing(self.file), |candidates| Ok(candidates.clone()))
    }

    fn with_field(
        &mut self,
        field: u32,
        test: Test<&[u8]>,
        candidates: Candidates<'_>,
    ) -> Result<RoaringBitmap, Fault> {
        let Some(Field { code, attributes, .. }) = self.field(field) else {
            return Ok(RoaringBitmap::new());
        };
        let (index, is_look_up) =
            (self.view.index(self.file, *code)?, matches!(test, Test::Equal(_)));
        if let (Test::Equal(value), true) = (&test, attributes.unique) {
            self.effort.index_searches += 1;
            let holder =
                index.holder(&index::value_key(attributes, &attributes.stored_form(value)))?;
            return Ok(holder
                .filter(|&record| candidates.is_none_or(|own| own.contains(record)))
                .into_iter()
                .collect());
        }
        let matcher = Matcher::new(test, attributes, self.operands.code_page())?;
        let mut keys = keys_for(&matcher, attributes);
        if let (Some(range), Some(candidates), false) = (&keys, candidates, is_look_up) {
            let worth = (candidates.len() as usize).saturating_mul(BYTES_PER_RECORD);
            if candidates.len() <= 4 || index.size(range, worth)? >= worth {
                keys = None;
            }
        }
        let Some(keys) = keys else { return self.scan_for(*code, candidates, &matcher) };
        self.effort.index_searches += 1;
        let found = match &matcher {
            Matcher::Like(pattern) => {
                index.records_where(&keys, |key| pattern.matches(&index::value_of(key)))?
            }
            _ => index.records(&keys)?,
        };
        Ok(candidates.into_iter().fold(found, |found, candidates| found & candidates))
    }

    fn with_any_value(
        &mut self,
        field: u32,
        set: &Set,
        candidates: Candidates<'_>,
    ) -> Result<RoaringBitmap, Fault> {
        let Some(Field { code, attributes, .. }) = self.field(field) else {
            return Ok(RoaringBitmap::new());
        };
        if attributes.is_indexed() {
            let mut found = Collector::new(self.view.overlay.end_of(self.file));
            for value in set.values() {
                found.add_bitmap(&self.with_field(field, Test::Equal(&value), candidates)?);
            }
            return Ok(found.finish());
        }
        let wanted: HashSet<_, RandomState> =
            set.values().map(|value| attributes.stored_form(&value).into_owned()).collect();
        self.scan(*code, candidates, |value| wanted.contains(value.text))
    }

    /// Each kind of test that is common gets a loop of its own.
    fn scan_for(
        &mut self,
        field: FieldCode,
        candidates: Candidates<'_>,
        matcher: &Matcher<'_>,
    ) -> Result<RoaringBitmap, Fault> {
        match *matcher {
            Matcher::Numbers(low, high) if let Some(range) = value::ordinals(low, high) => {
                let (low, high) = range.into_inner();
                self.scan(field, candidates, |value| match value.ordinal() {
                    Some(ordinal) => (low <= ordinal) & (ordinal <= high),
                    None => matcher.matches(value),
                })
            }
            // The last byte tells most values of one length apart, and spares a call of `memcmp`.
            Matcher::Text(text) => self.scan(field, candidates, |value| {
                text.len() == value.text.len()
                    && text.last() == value.text.last()
                    && text == value.text
            }),
            Matcher::Like(ref pattern) => {
                self.scan(field, candidates, |value| pattern.matches(value.text))
            }
            _ => self.scan(field, candidates, |value| matcher.matches(value)),
        }
    }

    /// Tests the records themselves, on all cores.
    fn scan(
        &mut self,
        field: FieldCode,
        candidates: Candidates<'_>,
        matches: impl Fn(Value<'_>) -> bool + Sync + Copy,
    ) -> Result<RoaringBitmap, Fault> {
        let (view, file, records) = (self.view, self.file, self.all_of(candidates)?);
        self.effort.scans.push((file, field, records.len()));
        let parts = parallel::map(super::cut(records), |records| {
            let mut found = Collector::new(view.overlay.end_of(file));
            view.for_each_record(file, records, |number, record| {
                found.insert_if(record.any(field, matches), number);
                Ok(())
            })?;
            Ok(found.finish())
        });
        parts
            .into_iter()
            .try_fold(RoaringBitmap::new(), |found, part| part.map(|part| found | part))
    }
}

/// The index keys that answer `matcher`, if the field has them.
fn keys_for(matcher: &Matcher<'_>, field: &Attributes) -> Option<Range<Key>> {
    let has_all_as_text = field.is_indexed() && !field.is_numeric();
    match *matcher {
        Matcher::Nothing => Some(Range::default()),
        Matcher::Present => field
            .is_indexed()
            .then(|| index::value_range(field, Bound::Unbounded, Bound::Unbounded)),
        Matcher::Numbers(low, high) => {
            field.has_number_index().then(|| index::number_range(field, low, high))
        }
        // A numeric field has by their text just the values that are no numbers.
        Matcher::Text(text) => (has_all_as_text
            || (field.is_indexed() && Decimal::parse(text).is_none()))
        .then(|| index::only(index::value_key(field, text))),
        Matcher::Texts(low, high) => has_all_as_text.then(|| index::value_range(field, low, high)),
        Matcher::Like(ref pattern) => {
            has_all_as_text.then(|| index::prefix_range(&pattern.prefix()))
        }
    }
}
