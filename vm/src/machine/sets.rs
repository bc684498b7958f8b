//! Instructions that make and change sets.

use m204_compiler::bytecode::{
    Collation, CursorId, FieldId, FieldUse, IntReg, Program, Query, QueryId, SetId, SortingId,
    SortingKey, TextReg,
};
use m204_library::memo::Memo;
use m204_store::condition::Operands;
use m204_store::{Attributes, FieldCode, Holder, Order, RecordSet, Set, SortKey};
use m204_values::ebcdic::CodePage;
use m204_values::message::{Code, Fault};
use m204_values::pattern::Pattern;

use super::{Frame, Machine};

#[derive(Default)]
pub(super) struct PatternCache(Memo<(), Pattern>);

impl PatternCache {
    pub fn get(&mut self, text: &[u8], code_page: CodePage) -> Result<&Pattern, Fault> {
        self.0.try_get((), text, || Pattern::new(text, code_page))
    }
}

struct QueryOperands<'a> {
    program: &'a Program,
    query: &'a Query,
    /// For each of the query's fields that a variable names, its code in each file.
    named: Vec<(u32, Vec<Option<FieldCode>>)>,
    frame: &'a Frame,
    sets: &'a [Set],
}

impl Operands for QueryOperands<'_> {
    fn code_page(&self) -> CodePage {
        self.program.code_page
    }

    fn field(&self, field: u32, file: usize) -> Option<FieldCode> {
        match &self.program.fields[self.query.fields[field as usize].index()] {
            FieldUse::Known { codes, .. } => *codes.get(file)?,
            FieldUse::Named { .. } => self.named.iter().find(|(own, _)| *own == field)?.1[file],
        }
    }

    fn value(&self, value: u32) -> &[u8] {
        &self.frame[self.query.values[value as usize]]
    }

    fn set(&self, set: u32) -> &Set {
        &self.sets[self.query.sets[set as usize].index()]
    }
}

impl<'a> Machine<'a, '_> {
    pub(super) fn members_of_set(&self, set: SetId) -> &'a [usize] {
        &self.program.contexts[self.program.sets[set.index()].context.index()].members
    }

    pub(super) fn find(&mut self, set: SetId, query: QueryId) -> Result<(), Fault> {
        let (query, context) =
            (&self.program.queries[query.index()], self.program.sets[set.index()].context);
        let is_named = |(_, field): &(u32, &FieldId)| {
            matches!(self.program.fields[field.index()], FieldUse::Named { .. })
        };
        let named = (0..)
            .zip(&query.fields)
            .filter(is_named)
            .map(|(at, &field)| Ok((at, self.codes(field, context)?)))
            .collect::<Result<_, Fault>>()?;
        let (members, operands) = (
            self.members_of_set(set),
            QueryOperands {
                program: self.program,
                query,
                named,
                frame: &self.frame,
                sets: &self.sets,
            },
        );
        let unmeasured = &mut Default::default();
        let effort = self.probing.as_mut().map_or(unmeasured, |probing| &mut probing.last_find);
        let found = self.unit.lock(Holder::Set(set.index()), query.lock, |view| {
            view.find(members, &query.condition, &operands, effort)
        });
        // After a conflict the set is empty, for an ON unit that goes on without it.
        let (records, outcome) = match found {
            Ok(records) => (records, Ok(())),
            Err(fault) => (RecordSet::default(), Err(fault)),
        };
        self.sets[set.index()] = Set::Records(records);
        outcome
    }

    /// Makes `set` the values of an indexed field: all at once, or with a `limit` as they are asked for.
    pub(super) fn find_values(
        &mut self,
        set: SetId,
        key: &SortingKey<FieldId>,
        [low, high]: [TextReg; 2],
        limit: Option<IntReg>,
    ) -> Result<(), Fault> {
        let (field, key) = (key.field, self.sort_key(set, key)?);
        if !self.attributes(&key.codes).all(Attributes::is_indexed) {
            let name = self.field_name(field);
            let text = format!("field {name} must be FRV or ORDERED for its values to be found");
            return Err(Fault::new(Code::Misplaced, text));
        }
        let [from, to] = if key.descending { [high, low] } else { [low, high] };
        let (files, order) =
            (self.members_of_set(set), Order::by(key, &self.frame[from], &self.frame[to]));
        self.sets[set.index()] = match limit {
            Some(limit) => self.unit.walk_values(files, order, self.frame[limit].max(0) as u64)?,
            None => self.unit.view().values(files, order)?,
        };
        Ok(())
    }

    pub(super) fn filter_values(
        &mut self,
        set: SetId,
        pattern: TextReg,
        keep: bool,
    ) -> Result<(), Fault> {
        let pattern = self.patterns.get(&self.frame[pattern], self.program.code_page)?;
        self.sets[set.index()].filter_values(pattern, keep);
        Ok(())
    }

    pub(super) fn has_value(&mut self, set: SetId, index: IntReg) -> Result<bool, Fault> {
        match (self.index(index), &mut self.sets[set.index()]) {
            (Some(index), Set::Values(values)) => self.unit.reach(values, index as u64),
            _ => Ok(false),
        }
    }

    pub(super) fn value_at(&mut self, dst: TextReg, set: SetId, index: IntReg) {
        let value = match &self.sets[set.index()] {
            Set::Values(values) => self.index(index).and_then(|index| values.value(index)),
            _ => None,
        };
        self.frame[dst].set(&value.unwrap_or_default());
    }

    pub(super) fn sort_records(&mut self, set: SetId, sorting: SortingId) -> Result<(), Fault> {
        let sorting = &self.program.sortings[sorting.index()];
        let keys: Vec<_> =
            sorting.keys.iter().map(|key| self.sort_key(set, key)).collect::<Result<_, _>>()?;
        let (files, records) = (self.members_of_set(set), self.sets[set.index()].records());
        self.sets[set.index()] =
            self.unit.view().sort(files, &records, &keys, sorting.makes_copies)?;
        Ok(())
    }

    /// IN ORDER BY.
    pub(super) fn order_records(
        &mut self,
        set: SetId,
        sorting: SortingId,
        [from, to]: [TextReg; 2],
    ) -> Result<(), Fault> {
        let key = self.sort_key(set, &self.program.sortings[sorting.index()].keys[0])?;
        let (files, order) =
            (self.members_of_set(set), Order::by(key, &self.frame[from], &self.frame[to]));
        let records = std::mem::take(self.sets[set.index()].records_mut());
        self.sets[set.index()] = self.unit.walk_records(files, records, order)?;
        Ok(())
    }

    fn sort_key(&self, set: SetId, key: &SortingKey<FieldId>) -> Result<SortKey, Fault> {
        let codes = self.codes(key.field, self.program.sets[set.index()].context)?;
        let of_field = self.attributes(&codes).next().map(Attributes::collation);
        let collation = key.collation.or(of_field).unwrap_or(Collation::Character);
        Ok(SortKey { collation, codes, descending: key.descending, each: key.each })
    }

    pub(super) fn limit_set(&mut self, set: SetId, count: IntReg) {
        let (files, count) =
            (self.members_of_set(set), u64::try_from(self.frame[count]).unwrap_or(0));
        self.sets[set.index()].limit(files, count);
    }

    pub(super) fn combine_sets(
        &mut self,
        set: SetId,
        source: SetId,
        combine: fn(&mut RecordSet, &RecordSet),
    ) {
        let source = self.sets[source.index()].records().into_owned();
        combine(self.sets[set.index()].records_mut(), &source);
    }

    pub(super) fn change_list(
        &mut self,
        set: SetId,
        cursor: CursorId,
        change: fn(&mut RecordSet, usize, u32),
    ) {
        if let Some((file, number)) = self.unit.cursors[cursor.index()]
            .position()
            .filter(|&(file, number)| number < self.unit.overlay.end_of(file))
        {
            change(self.sets[set.index()].records_mut(), file, number);
        }
    }

    pub(super) fn start_set(&mut self, cursor: CursorId, set: SetId) {
        self.loop_sets[cursor.index()] = Some(set);
        self.unit.cursors[cursor.index()]
            .start_set(self.program.members_of(cursor), &self.sets[set.index()]);
    }

    pub(super) fn clear_set(&mut self, set: SetId) {
        self.sets[set.index()] = Set::default();
        self.unit.locks.release(Holder::Set(set.index()));
    }

    pub(super) fn release_set(&mut self, set: SetId) {
        self.clear_set(set);
        (0..self.loop_sets.len())
            .filter(|&cursor| self.loop_sets[cursor] == Some(set))
            .for_each(|cursor| self.unit.cursors[cursor].exhaust());
    }

    pub(super) fn release_sets(&mut self) {
        self.functions.release();
        for (set, declared) in (0..).map(SetId).zip(&self.program.sets) {
            if !declared.is_global && !matches!(self.sets[set.index()], Set::Values(_)) {
                self.release_set(set);
            }
        }
    }

    fn attributes(&self, codes: &[Option<FieldCode>]) -> impl Iterator<Item = &Attributes> {
        codes.iter().enumerate().filter_map(|(file, code)| {
            Some(&self.unit.definition(file).field_with_code((*code)?)?.attributes)
        })
    }
}
