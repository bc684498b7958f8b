//! The calls that make sets: finds and sorts.

use std::time::{Duration, Instant};

use m204_compiler::hli::{FindSpec, Operand, SortSpec, ValueSpec};
use m204_store::condition::Operands;
use m204_store::{FieldCode, Holder, LockMode, Order, RecordSet, Set, SortKey, View};
use m204_values::collation::Collation;
use m204_values::ebcdic::CodePage;
use m204_values::memory;
use m204_values::message::{Code, Fault};
use m204_values::pattern::Pattern;

use super::Thread;
use super::compilations::{CURRENT_SET, CURRENT_VALUES, Compiled, Family, Plan};
use super::files::codes;
use super::sets::Found;
use crate::hli::arguments::Arguments;
use crate::hli::completion::DONE;
use crate::hli::signature::Parameter;
use crate::hli::{Outcome, wrong};

/// The pause between the tries that the TIME argument counts.
const PAUSE_BETWEEN_TRIES: Duration = Duration::from_secs(3);
/// The longest single wait, since a release can be missed between a try and the wait after it.
const LONGEST_WAIT: Duration = Duration::from_millis(20);

struct Resolved {
    code_page: CodePage,
    codes: Vec<Vec<Option<FieldCode>>>,
    values: Vec<Vec<u8>>,
    sets: Vec<Set>,
}

impl Operands for Resolved {
    fn code_page(&self) -> CodePage {
        self.code_page
    }

    fn field(&self, field: u32, file: usize) -> Option<FieldCode> {
        *self.codes[field as usize].get(file)?
    }

    fn value(&self, value: u32) -> &[u8] {
        &self.values[value as usize]
    }

    fn set(&self, set: u32) -> &Set {
        &self.sets[set as usize]
    }
}

impl Thread<'_> {
    /// Locks what `choose` picks, trying for as long as TIME allows.
    pub(super) fn lock_with_retries(
        &mut self,
        holder: Holder,
        mode: Option<LockMode>,
        arguments: &Arguments<'_>,
        choose: impl Fn(View<'_>) -> Result<RecordSet, Fault>,
    ) -> Result<RecordSet, Fault> {
        let pauses = arguments
            .number(Parameter::Time)
            .map_or(0, |tries| (tries - 1).clamp(0, u16::MAX.into()) as u32);
        let deadline = Instant::now() + PAUSE_BETWEEN_TRIES * pauses;
        loop {
            match self.unit.lock(holder, mode, &choose) {
                Err(fault) if fault.code() == Code::Locked && Instant::now() < deadline => {
                    self.unit.locks.await_release(LONGEST_WAIT)
                }
                outcome => return outcome,
            }
        }
    }

    /// Which values `spec` asks for, and in what order.
    pub(super) fn value_order(
        &mut self,
        spec: &ValueSpec,
        files: &[usize],
    ) -> Result<Order, Fault> {
        self.unit.catch_up_fully()?;
        let (fields, [from, to]) =
            (self.resolve(files, &spec.field)?, self.variables.bounds(&spec.bounds)?);
        if let Some((_, field)) = fields
            .iter()
            .find(|(_, field)| !field.attributes.for_each_value && field.attributes.order.is_none())
        {
            return Err(wrong(format!(
                "field {} must be FRV or ORDERED for its values",
                field.name
            )));
        }
        let collation = spec.collation.unwrap_or(fields[0].1.attributes.collation());
        let key =
            SortKey { codes: codes(&fields), collation, descending: spec.descending, each: false };
        let [from, to] = if spec.descending { [to, from] } else { [from, to] };
        let pattern = self.pattern(spec.pattern.as_ref())?;
        Ok(Order { key, from, to, pattern, reverses_ties: spec.descending })
    }

    /// The pattern of a LIKE clause, and whether the values that match it are the ones to keep.
    pub(super) fn pattern(
        &self,
        clause: Option<&(Operand, bool)>,
    ) -> Result<Option<(Pattern, bool)>, Fault> {
        let Some((pattern, keeps)) = clause else { return Ok(None) };
        Ok(Some((Pattern::new(self.variables.value(pattern)?, self.charset.code_page)?, *keeps)))
    }

    /// The files of a spec for values, in which its field must be defined.
    pub(super) fn value_files(
        &mut self,
        spec: &ValueSpec,
    ) -> Result<std::sync::Arc<[usize]>, Fault> {
        let (mut files, _) = self.context(&spec.file.context)?;
        if let Some(member) = &spec.file.member {
            files = [self.member(&files, member)?].into();
        }
        self.check_field(&files, &spec.field).map(|()| files)
    }

    /// The index of the entry that receives the set of the compilation at `index`. Its old set is released.
    fn destination(&mut self, index: usize, current: usize) -> usize {
        let place = if self.is_multiple() { index } else { current };
        self.release_entry(place);
        place
    }

    fn compile_find(&mut self, parts: &[String]) -> Result<Compiled, Fault> {
        let spec = FindSpec::parse(parts, self.charset.code_page)?;
        let files = match &spec.within {
            Some(set) => {
                self.origin(Some(set), CURRENT_SET).and_then(|origin| self.files_of(origin))?
            }
            None => self.context(&spec.file.context)?.0,
        };
        spec.fields.iter().try_for_each(|field| self.check_field(&files, field))?;
        spec.sets.iter().try_for_each(|set| self.origin(Some(set), CURRENT_SET).map(drop))?;
        Ok(Compiled { plan: Plan::Find(spec), files })
    }

    fn find(&mut self, mode: Option<LockMode>, arguments: &Arguments<'_>) -> Outcome {
        let source =
            |thread: &Self| arguments.parts_to_end(Parameter::FindSpec, 0, &thread.charset);
        let Some(index) = self.prepare(Family::Find, arguments, source, Self::compile_find)? else {
            return Ok(DONE);
        };
        let Compiled { plan: Plan::Find(spec), files } = &*self.compiled(index) else {
            unreachable!("it is of this family")
        };
        self.unit.catch_up_fully()?;
        spec.file.member.iter().try_for_each(|member| self.member(files, member).map(drop))?;
        let sets = spec.sets.iter().map(|set| {
            self.origin(Some(set), CURRENT_SET)
                .and_then(|origin| self.contents(origin))
                .map(|found| found.set)
        });
        let operands = Resolved {
            sets: sets.collect::<Result<_, _>>()?,
            code_page: self.charset.code_page,
            codes: spec
                .fields
                .iter()
                .map(|field| self.resolve(files, field).map(|fields| codes(&fields)))
                .collect::<Result<_, _>>()?,
            values: spec
                .values
                .iter()
                .map(|value| self.variables.value(value).map(<[u8]>::to_vec))
                .collect::<Result<_, _>>()?,
        };
        let place = self.destination(index, CURRENT_SET);
        // A set that nothing can name is only counted.
        let is_kept = !self.is_multiple() || !self.compilations.entries[index].name.is_empty();
        let records = self.lock_with_retries(
            Holder::Set(place),
            mode.filter(|_| is_kept),
            arguments,
            |view| view.find(files, &spec.condition, &operands, &mut Default::default()),
        )?;
        let count = records.count();
        self.compilations.entries[place].found =
            Some(Found { files: files.clone(), set: Set::Records(records) });
        arguments.set_number(Parameter::Count, count as i64)?;
        Ok(DONE)
    }

    fn sort(&mut self, makes_copies: bool, arguments: &Arguments<'_>) -> Outcome {
        let compile = |thread: &mut Self, texts: &[String]| {
            let spec = SortSpec::of_records(&texts[0])?;
            let files = thread
                .origin(spec.source.as_ref(), CURRENT_SET)
                .and_then(|origin| thread.files_of(origin))?;
            if thread.is_multiple() {
                spec.keys.iter().try_for_each(|key| thread.check_field(&files, &key.field))?;
            }
            Ok(Compiled { plan: Plan::Sort(spec), files })
        };
        let Some(index) = self.prepare(
            Family::Sort,
            arguments,
            |thread| thread.texts(&[Parameter::SortSpec], arguments),
            compile,
        )?
        else {
            return Ok(DONE);
        };
        let Compiled { plan: Plan::Sort(spec), .. } = &*self.compiled(index) else {
            unreachable!("it is of this family")
        };
        let source = self
            .origin(spec.source.as_ref(), CURRENT_SET)
            .and_then(|origin| self.contents(origin))?;
        source.require_records()?;
        let mut keys = Vec::new();
        for key in &spec.keys {
            let fields = self.resolve(&source.files, &key.field)?;
            if (key.each && !makes_copies) || fields[0].1.attributes.invisible {
                return Err(wrong("a sort key cannot be INVISIBLE, nor have EACH in IFSKEY").into());
            }
            let collation = key.collation.unwrap_or(fields[0].1.attributes.collation());
            keys.push(SortKey {
                codes: codes(&fields),
                collation,
                descending: key.descending,
                each: key.each,
            });
        }
        let set = memory::limited(|| {
            self.unit.view().sort(&source.files, &source.set.records(), &keys, makes_copies)
        })?;
        // A single cursor thread's set is sorted in place, and keeps its locks.
        let place =
            if self.is_multiple() { self.destination(index, CURRENT_SET) } else { CURRENT_SET };
        let entry = &mut self.compilations.entries[place];
        (entry.found, entry.cursor) = (Some(Found { set, ..source }), None);
        Ok(DONE)
    }

    pub(super) fn texts(
        &self,
        parameters: &[Parameter],
        arguments: &Arguments<'_>,
    ) -> Result<Vec<String>, Fault> {
        parameters.iter().map(|&parameter| self.spec(parameter, arguments)).collect()
    }
}

pub(in crate::hli) fn find_shared(thread: &mut Thread<'_>, arguments: &Arguments<'_>) -> Outcome {
    thread.find(Some(LockMode::Share), arguments)
}

pub(in crate::hli) fn find_exclusive(
    thread: &mut Thread<'_>,
    arguments: &Arguments<'_>,
) -> Outcome {
    thread.find(Some(LockMode::Exclusive), arguments)
}

pub(in crate::hli) fn find_unlocked(thread: &mut Thread<'_>, arguments: &Arguments<'_>) -> Outcome {
    thread.find(None, arguments)
}

pub(in crate::hli) fn find_values(thread: &mut Thread<'_>, arguments: &Arguments<'_>) -> Outcome {
    let source =
        |thread: &Thread<'_>| arguments.parts_to_end(Parameter::FieldName, 1, &thread.charset);
    let compile = |thread: &mut Thread<'_>, parts: &[String]| {
        let spec = ValueSpec::parse(parts, thread.charset.code_page)?;
        Ok(Compiled { files: thread.value_files(&spec)?, plan: Plan::Values(spec) })
    };
    let Some(index) = thread.prepare(Family::Values, arguments, source, compile)? else {
        return Ok(DONE);
    };
    let Compiled { plan: Plan::Values(spec), files } = &*thread.compiled(index) else {
        unreachable!("it is of this family")
    };
    let order = thread.value_order(spec, files)?;
    let (set, place) =
        (thread.unit.view().values(files, order)?, thread.destination(index, CURRENT_VALUES));
    thread.compilations.entries[place].found = Some(Found { files: files.clone(), set });
    Ok(DONE)
}

pub(in crate::hli) fn sort_copies(thread: &mut Thread<'_>, arguments: &Arguments<'_>) -> Outcome {
    thread.sort(true, arguments)
}

pub(in crate::hli) fn sort_keys(thread: &mut Thread<'_>, arguments: &Arguments<'_>) -> Outcome {
    thread.sort(false, arguments)
}

pub(in crate::hli) fn sort_values(thread: &mut Thread<'_>, arguments: &Arguments<'_>) -> Outcome {
    let compile = |thread: &mut Thread<'_>, texts: &[String]| {
        let spec = SortSpec::of_values(&texts[0])?;
        let files = thread
            .origin(spec.source.as_ref(), CURRENT_VALUES)
            .and_then(|origin| thread.files_of(origin))?;
        Ok(Compiled { plan: Plan::Sort(spec), files })
    };
    let source = |thread: &Thread<'_>| thread.texts(&[Parameter::SortSpec], arguments);
    let Some(index) = thread.prepare(Family::SortValues, arguments, source, compile)? else {
        return Ok(DONE);
    };
    let Compiled { plan: Plan::Sort(spec), .. } = &*thread.compiled(index) else {
        unreachable!("it is of this family")
    };
    let source = thread
        .origin(spec.source.as_ref(), CURRENT_VALUES)
        .and_then(|origin| thread.contents(origin))?;
    if !matches!(source.set, Set::Values(_)) {
        return Err(wrong("IFSRTV needs a set of values").into());
    }
    let key = &spec.keys[0];
    let set =
        source.set.sorted_values(key.collation.unwrap_or(Collation::Character), key.descending);
    let place = thread.destination(index, CURRENT_VALUES);
    thread.compilations.entries[place].found = Some(Found { set, ..source });
    Ok(DONE)
}
