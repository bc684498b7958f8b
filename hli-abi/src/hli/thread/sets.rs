//! The sets that a thread holds: naming them, counting them and giving them up.

use std::sync::Arc;

use m204_compiler::hli::SetName;
use m204_store::{Holder, Set};
use m204_values::message::Fault;

use super::Thread;
use super::compilations::{CURRENT_SET, Family};
use super::cursors::Origin;
use crate::hli::arguments::Arguments;
use crate::hli::completion::DONE;
use crate::hli::signature::Parameter;
use crate::hli::text::Name;
use crate::hli::{Outcome, wrong};

/// A found set, a sorted set, a set of values or a list.
#[derive(Clone)]
pub(super) struct Found {
    pub files: Arc<[usize]>,
    pub set: Set,
}

impl Found {
    pub fn require_records(&self) -> Result<(), Fault> {
        if matches!(self.set, Set::Values(_)) {
            Err(wrong("this call needs a set of records, not of values"))
        } else {
            Ok(())
        }
    }
}

impl Thread<'_> {
    /// The set that SET_QUAL names.
    pub(super) fn qualified(&mut self, arguments: &Arguments<'_>) -> Result<Origin, Fault> {
        let text = self.spec(Parameter::SetQualifier, arguments)?;
        self.origin(
            (!text.is_empty()).then(|| SetName::parse(&text)).transpose()?.as_ref(),
            CURRENT_SET,
        )
    }

    /// The set called `name`. With no name, a single cursor thread means the set at `current`. A list needs
    /// no declaration.
    pub(super) fn origin(
        &mut self,
        name: Option<&SetName>,
        current: usize,
    ) -> Result<Origin, Fault> {
        match name {
            None if self.is_multiple() => {
                Err(wrong("a multiple cursor thread must name the set with IN or ON"))
            }
            None => Ok(Origin::Entry(current)),
            Some(SetName::List(name)) => Name::new(name, false).map(Origin::List),
            Some(SetName::Compiled(_)) if !self.is_multiple() => {
                Err(wrong("a single cursor thread names no sets"))
            }
            Some(SetName::Compiled(name)) => {
                let index = self.compilations.index(Name::new(name, true)?)?;
                match self.compilations.entries[index].family {
                    Some(Family::Find | Family::Values | Family::Sort | Family::SortValues) => {
                        Ok(Origin::Entry(index))
                    }
                    _ => Err(wrong(format!("{name} is the name of no find or sort"))),
                }
            }
        }
    }

    /// The files of a set, which need not have been made yet.
    pub(super) fn files_of(&mut self, origin: Origin) -> Result<Arc<[usize]>, Fault> {
        match origin {
            Origin::Entry(index)
                if let Some(compiled) = &self.compilations.entries[index].compiled =>
            {
                Ok(compiled.files.clone())
            }
            Origin::Entry(_) => Ok(self.context(&m204_compiler::ContextName::Default)?.0),
            Origin::List(name) => self.list(name, None).map(|list| list.files.clone()),
        }
    }

    /// The members of a set. On a single cursor thread, those that have already been taken are left out.
    pub(super) fn contents(&mut self, origin: Origin) -> Result<Found, Fault> {
        let index = match origin {
            Origin::List(name) => return self.list(name, None).cloned(),
            Origin::Entry(index) => index,
        };
        let entry = &self.compilations.entries[index];
        let absent = || {
            wrong(if self.is_multiple() {
                format!("{} has not been executed", entry.name)
            } else {
                "there is no current set".into()
            })
        };
        let mut found = entry.found.clone().ok_or_else(absent)?;
        entry.cursor.iter().for_each(|cursor| cursor.remove_taken(&mut found.set));
        Ok(found)
    }

    /// Empties an entry's set, and releases its locks and its cursors.
    pub(super) fn release_entry(&mut self, index: usize) {
        let entry = &mut self.compilations.entries[index];
        if entry.cursor.take().is_some() {
            self.unit.locks.release(Holder::Cursor(index));
        }
        if let Some(found) = &mut entry.found {
            found.set = if matches!(found.set, Set::Values(_)) {
                Set::Values(Default::default())
            } else {
                Set::default()
            };
            self.unit.locks.release(Holder::Set(index));
            self.close_cursors_on(Origin::Entry(index));
        }
    }

    pub(super) fn release_everything(&mut self) {
        (0..self.compilations.entries.len()).for_each(|index| self.release_entry(index));
        self.lists.values_mut().for_each(|list| list.set = Set::default());
    }

    fn close_cursors_on(&mut self, origin: Origin) {
        for entry in self.compilations.named_mut() {
            entry.cursor.take_if(|cursor| cursor.origin == Some(origin));
        }
    }
}

pub(in crate::hli) fn count(thread: &mut Thread<'_>, arguments: &Arguments<'_>) -> Outcome {
    let origin = thread.qualified(arguments)?;
    arguments.set_number(Parameter::Count, thread.contents(origin)?.set.count() as i64)?;
    Ok(DONE)
}

pub(in crate::hli) fn release(thread: &mut Thread<'_>, arguments: &Arguments<'_>) -> Outcome {
    match thread.qualified(arguments)? {
        Origin::Entry(index) => thread.release_entry(index),
        origin @ Origin::List(name) => {
            thread.list(name, None)?.set = Set::default();
            thread.close_cursors_on(origin);
        }
    }
    Ok(DONE)
}

pub(in crate::hli) fn release_all(thread: &mut Thread<'_>, _: &Arguments<'_>) -> Outcome {
    thread.release_everything();
    Ok(DONE)
}

pub(in crate::hli) fn flush(thread: &mut Thread<'_>, arguments: &Arguments<'_>) -> Outcome {
    let spec = thread.spec(Parameter::NameSpec, arguments)?;
    let mut named = Vec::new();
    for name in spec.split([' ', ',']).filter(|name| !name.is_empty()) {
        let index = thread.compilations.index(Name::new(name, thread.is_multiple())?)?;
        if thread.is_multiple()
            && !matches!(
                thread.compilations.entries[index].family,
                Some(Family::Fetch | Family::Update | Family::Count)
            )
        {
            return Err(wrong(format!(
                "{name} has a set or cursor, so it is flushed only with all"
            ))
            .into());
        }
        named.push(index);
    }
    if named.is_empty() {
        // A single cursor thread keeps its current set and record.
        if thread.is_multiple() {
            thread.release_everything();
        }
        thread.compilations.flush();
        thread.variables = Default::default();
    }
    named.into_iter().for_each(|index| thread.drop_entry(index));
    Ok(DONE)
}
