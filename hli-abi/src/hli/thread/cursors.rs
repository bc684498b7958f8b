//! Cursors: opening them, and moving them by any distance.

use std::borrow::Cow;
use std::sync::Arc;

use m204_compiler::hli::{CursorSpec, Order};
use m204_store::{
    Holder, LockMode, RecordNumber, RecordSet, Rows, Sequence, Set, SortKey, UpdateUnit,
};
use m204_values::memory;
use m204_values::message::{Code, Fault};

use super::compilations::{CURRENT_SET, Compiled, Family, Plan, SINGLE_RECORD};
use super::files::codes;
use super::sets::Found;
use super::{Thread, UNIT_CURSORS};
use crate::hli::arguments::Arguments;
use crate::hli::completion::{DONE, END_OF_SET};
use crate::hli::signature::Parameter;
use crate::hli::text::Name;
use crate::hli::{Outcome, wrong};

/// Where a set is kept.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Origin {
    Entry(usize),
    List(Name),
}

pub(super) struct Cursor {
    /// The set whose release closes the cursor.
    pub origin: Option<Origin>,
    pub files: Arc<[usize]>,
    pub members: Members,
    /// The position, from 1. At 0 the cursor is before the first member, and at the length plus 1 after the
    /// last.
    position: u64,
    has_moved: bool,
    /// `position` and `has_moved`, as they were before the latest step that moved the cursor.
    previous: (u64, bool),
    /// The field whose index the cursor follows, if a record may be there under several values.
    forward_only: Option<String>,
}

pub(super) enum Members {
    Records(Sequence),
    Values(Rows),
}

/// The record that a cursor is at.
pub(super) struct Current {
    /// The update unit's cursor that is at the same record.
    pub cursor: usize,
    pub files: Arc<[usize]>,
    pub file: usize,
    pub number: RecordNumber,
}

#[inline]
pub(super) fn unit_cursor(index: usize) -> usize {
    index % UNIT_CURSORS
}

impl Cursor {
    fn new(origin: Option<Origin>, Found { files, set }: Found) -> Self {
        let members = match set {
            Set::Values(values) => Members::Values(values),
            records => Members::Records(Sequence::new(&files, &records)),
        };
        Self {
            origin,
            files,
            members,
            position: 0,
            has_moved: false,
            previous: (0, false),
            forward_only: None,
        }
    }

    /// A cursor over a single record, positioned at it.
    pub fn at(files: Arc<[usize]>, file: usize, number: RecordNumber) -> Self {
        Self {
            position: 1,
            has_moved: true,
            ..Self::new(None, Found { files, set: Set::Records(RecordSet::one(file, number)) })
        }
    }

    /// Moves by `direction`; false if that passes an end. A deleted record counts as a position, since
    /// detecting it would mean reading it, but the cursor never stops on one.
    #[inline]
    pub fn step(
        &mut self,
        direction: i64,
        unit: &mut UpdateUnit<'_>,
        unit_cursor: usize,
    ) -> Result<bool, Fault> {
        if direction <= 0 {
            self.require_history(direction)?;
        }
        let mut target = self.position as i64 + direction;
        if direction != 0 {
            self.previous = (self.position, self.has_moved);
        }
        self.has_moved = true;
        while target > 0 && self.reach(target as u64 - 1, unit)? {
            let Members::Records(sequence) = &mut self.members else { break };
            match unit.place(unit_cursor, sequence, target as u64 - 1)? {
                true => break,
                false if direction == 0 => {
                    return Err(wrong("the cursor's record has been deleted"));
                }
                false => target += direction.signum(),
            }
        }
        let length = self.length() as i64;
        self.position = target.clamp(0, length + 1) as u64;
        Ok((1..=length).contains(&target))
    }

    pub fn forget_undone(&mut self, unit: &UpdateUnit<'_>) {
        if let Members::Records(sequence) = &mut self.members {
            sequence.forget_from(self.files.iter().map(|&file| (file, unit.overlay.end_of(file))));
        }
    }

    /// Undoes the latest step that moved the cursor.
    pub fn retreat(&mut self) {
        (self.position, self.has_moved) = self.previous;
    }

    /// The value that the cursor is at, if it is over a value set.
    pub fn value(&self) -> Option<Cow<'_, [u8]>> {
        let Members::Values(values) = &self.members else { return None };
        values.value(self.position.checked_sub(1)? as usize)
    }

    /// Removes from `set` the members that the cursor has already reached.
    pub fn remove_taken(&self, set: &mut Set) {
        match (&self.members, set) {
            (Members::Values(values), set) => {
                *set = Set::of_values((self.position as usize..).map_while(|at| values.value(at)))
            }
            (Members::Records(sequence), set) => {
                set.records_mut().subtract(&sequence.first(self.position))
            }
        }
    }

    /// Whether there is a member at `index`, counted from 0. A cursor that follows an index reads on to it.
    #[inline]
    fn reach(&mut self, index: u64, unit: &mut UpdateUnit<'_>) -> Result<bool, Fault> {
        if index < self.length() {
            return Ok(true);
        }
        memory::limited(|| match &mut self.members {
            Members::Records(sequence) => unit.reach_in(sequence, index),
            Members::Values(values) => unit.reach(values, index),
        })
    }

    /// How many members are known.
    #[inline]
    fn length(&self) -> u64 {
        match &self.members {
            Members::Records(sequence) => sequence.length(),
            Members::Values(values) => values.count(),
        }
    }

    fn require_history(&self, direction: i64) -> Result<(), Fault> {
        match &self.forward_only {
            _ if !self.has_moved => {
                Err(wrong("the cursor has no current record until it has moved forward"))
            }
            Some(field) if direction < 0 => Err(Fault::new(
                Code::NoBackwardSkip,
                format!("going backward needs EACH, OCCURS 1 or AT-MOST-ONE for {field}"),
            )),
            _ => Ok(()),
        }
    }
}

impl Thread<'_> {
    /// The cursor that CURSOR_NAME names, or on a single cursor thread the cursor of the current record.
    pub(super) fn named_cursor(&self, arguments: &Arguments<'_>) -> Result<usize, Fault> {
        if !self.is_multiple() {
            return Ok(self.current_cursor);
        }
        let name = self.required_name(Parameter::CursorName, arguments)?;
        let is_cursor = |&index: &usize| {
            matches!(
                self.compilations.entries[index].family,
                Some(Family::Cursor | Family::Store | Family::Point)
            )
        };
        self.compilations
            .index(name)
            .ok()
            .filter(is_cursor)
            .ok_or_else(|| wrong(format!("there is no cursor {}", name.text())))
    }

    /// Moves the cursor at `index`; false if that passes an end.
    #[inline]
    pub(super) fn step(&mut self, index: usize, direction: i64) -> Result<bool, Fault> {
        let entry = &mut self.compilations.entries[index];
        match &mut entry.cursor {
            Some(cursor) => cursor.step(direction, &mut self.unit, unit_cursor(index)),
            None if entry.name.is_empty() => Err(wrong("there is no current record")),
            None => Err(wrong(format!("cursor {} is not open", entry.name))),
        }
    }

    pub(super) fn current_record(&mut self, index: usize) -> Result<Current, Fault> {
        let (is_there, cursor) = (self.step(index, 0)?, unit_cursor(index));
        match (&self.compilations.entries[index].cursor, self.unit.cursors[cursor].position()) {
            (Some(Cursor { members: Members::Records(_), files, .. }), Some((file, number)))
                if is_there =>
            {
                Ok(Current { cursor, files: files.clone(), file, number })
            }
            _ => Err(wrong("the cursor is at no record")),
        }
    }

    /// A new cursor, before the first of the records or values that a set now has.
    pub(super) fn cursor_over(
        &mut self,
        origin: Origin,
        order: Option<&Order>,
    ) -> Result<Cursor, Fault> {
        let Found { files, set } = self.contents(origin)?;
        let Some(order) = order else {
            let set = memory::limited(|| self.unit.view().in_file_order(&files, set))?;
            return Ok(Cursor::new(Some(origin), Found { files, set }));
        };
        let Set::Records(records) = set else {
            return Err(wrong("IN ORDER needs a set of records that is not sorted"));
        };
        let (fields, [from, to]) =
            (self.resolve(&files, &order.key.field)?, self.variables.bounds(&order.bounds)?);
        let attributes = || fields.iter().map(|(_, field)| &field.attributes);
        let name = fields[0].1.name.clone();
        if !attributes().all(|attributes| attributes.order.is_some() || attributes.is_file_key) {
            return Err(wrong(format!("field {name} must be ORDERED for IN ORDER BY")));
        }
        let may_go_back =
            order.key.each || attributes().all(|attributes| attributes.most_occurrences() == 1);
        let key = SortKey {
            codes: codes(&fields),
            collation: fields[0].1.attributes.collation(),
            descending: order.key.descending,
            each: order.key.each,
        };
        let pattern = self.pattern(order.pattern.as_ref())?;
        let order =
            m204_store::Order { key, from, to, pattern, reverses_ties: order.reverses_ties };
        let set = memory::limited(|| self.unit.walk_records(&files, records, order))?;
        Ok(Cursor {
            forward_only: (!may_go_back).then_some(name),
            ..Cursor::new(Some(origin), Found { files, set })
        })
    }

    fn compile_cursor(&mut self, texts: &[String]) -> Result<Compiled, Fault> {
        let spec =
            CursorSpec::parse(&texts[0], self.file_spec(&texts[1])?, self.charset.code_page)?;
        let files = match &spec {
            CursorSpec::Values(values) => self.value_files(values)?,
            CursorSpec::Set(set, order) => {
                let files =
                    self.origin(Some(set), CURRENT_SET).and_then(|origin| self.files_of(origin))?;
                order
                    .iter()
                    .try_for_each(|order| self.check_field(&files, &order.key.field))
                    .map(|()| files)?
            }
        };
        Ok(Compiled { plan: Plan::Cursor(spec), files })
    }
}

pub(in crate::hli) fn open_cursor(thread: &mut Thread<'_>, arguments: &Arguments<'_>) -> Outcome {
    let source = |thread: &Thread<'_>| {
        thread.texts(&[Parameter::CursorSpec, Parameter::FileSpec], arguments)
    };
    let Some(index) = thread.prepare(Family::Cursor, arguments, source, Thread::compile_cursor)?
    else {
        return Ok(DONE);
    };
    let Compiled { plan: Plan::Cursor(spec), files } = &*thread.compiled(index) else {
        unreachable!("it is of this family")
    };
    let cursor = match spec {
        CursorSpec::Values(values) => {
            let order = thread.value_order(values, files)?;
            let set = thread.unit.walk_values(files, order, u64::MAX)?;
            Cursor::new(None, Found { files: files.clone(), set })
        }
        CursorSpec::Set(set, order) => thread
            .origin(Some(set), CURRENT_SET)
            .and_then(|origin| thread.cursor_over(origin, order.as_ref()))?,
    };
    thread.compilations.entries[index].cursor = Some(cursor);
    Ok(DONE)
}

pub(in crate::hli) fn close_cursor(thread: &mut Thread<'_>, arguments: &Arguments<'_>) -> Outcome {
    let index = thread.named_cursor(arguments)?;
    let entry = &thread.compilations.entries[index];
    if entry.cursor.is_none() {
        return Err(wrong(format!("cursor {} is not open", entry.name)).into());
    }
    thread.release_entry(index);
    Ok(DONE)
}

/// IFFRN and IFPOINT.
pub(in crate::hli) fn point(thread: &mut Thread<'_>, arguments: &Arguments<'_>) -> Outcome {
    let spec = thread.file_spec(&thread.spec(Parameter::FileSpec, arguments)?)?;
    let (files, _) = thread.context(&spec.context)?;
    let file = match (&spec.member, &files[..]) {
        (Some(member), _) => thread.member(&files, member)?,
        (None, &[file]) => file,
        _ => return Err(wrong("in a group, FILE_SPEC must name the record's file").into()),
    };
    let compile =
        |_: &mut Thread<'_>, _: &[String]| Ok(Compiled { plan: Plan::Point, files: files.clone() });
    let named = thread
        .is_multiple()
        .then(|| thread.prepare(Family::Point, arguments, |_| Ok(Vec::new()), compile))
        .transpose()?;
    let index = named.flatten().unwrap_or(SINGLE_RECORD);
    thread.release_entry(index);
    thread.current_cursor = index;
    let number = arguments
        .number(Parameter::RecordIn)
        .and_then(|number| RecordNumber::try_from(number).ok());
    let Some(number) = number.filter(|&number| number < RecordNumber::MAX) else {
        return Ok(END_OF_SET);
    };
    thread
        .unit
        .lock(Holder::Cursor(index), Some(LockMode::Share), |_| Ok(RecordSet::one(file, number)))?;
    thread.compilations.entries[index].cursor = Some(Cursor::at(files, file, number));
    if thread.current_record(index).is_ok() {
        return Ok(DONE);
    }
    thread.release_entry(index);
    Ok(END_OF_SET)
}

pub(in crate::hli) fn record_number(thread: &mut Thread<'_>, arguments: &Arguments<'_>) -> Outcome {
    let current =
        thread.named_cursor(arguments).and_then(|cursor| thread.current_record(cursor))?;
    arguments.set_number(Parameter::RecordOut, current.number.into())?;
    Ok(DONE)
}
