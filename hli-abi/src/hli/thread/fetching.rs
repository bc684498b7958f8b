//! The calls that fill a buffer from a record or a value.

use m204_compiler::ContextName;
use m204_compiler::hli::{Item, Layout, Occurrence, Operand, Order};
use m204_store::{FieldCode, Holder, LockMode, Record, RecordSet};
use m204_values::message::{Code, Fault};

use super::Thread;
use super::compilations::{Binding, CURRENT_SET, CURRENT_VALUES, Compiled, Entry, Family, Plan};
use super::cursors::{Cursor, Members, Origin, unit_cursor};
use crate::hli::arguments::Arguments;
use crate::hli::buffer::{FixedLayout, Source, Writer};
use crate::hli::completion::{DONE, END_OF_SET, UNCONVERTIBLE};
use crate::hli::signature::Parameter;
use crate::hli::{Failure, Outcome, wrong};

struct Fields<'a> {
    record: Record<'a>,
    items: &'a [Item],
    codes: &'a [Option<FieldCode>],
    /// For each item, the index that its %variable gives; empty if none has one.
    variable_indexes: Vec<usize>,
}

impl Source for Fields<'_> {
    #[inline]
    fn value(&self, item: usize, offset: usize) -> Option<&[u8]> {
        let index = match self.items[item].occurrence {
            Occurrence::Fixed(number) => number as usize - 1,
            Occurrence::Variable(_) => self.variable_indexes[item],
            _ => offset,
        };
        self.record.value(self.codes[item]?, index)
    }
}

impl Source for &[u8] {
    fn value(&self, _: usize, _: usize) -> Option<&[u8]> {
        Some(self)
    }
}

/// How many occurrences each item has, as text.
impl Source for Vec<Vec<u8>> {
    fn value(&self, item: usize, _: usize) -> Option<&[u8]> {
        Some(&self[item])
    }
}

impl Thread<'_> {
    /// Compiles a spec for the records of a cursor.
    pub(super) fn compile_transfer(
        &mut self,
        layout: Layout,
        order: &str,
        arguments: &Arguments<'_>,
    ) -> Result<Compiled, Fault> {
        let cursor = self.is_multiple().then(|| self.named_cursor(arguments)).transpose()?;
        let files = match cursor {
            Some(cursor) => self.compiled(cursor).files.clone(),
            None => self.context(&ContextName::Default)?.0,
        };
        // A single cursor thread's current set may be of another file than the default.
        if cursor.is_some() || !arguments.executes() {
            layout
                .items
                .iter()
                .filter(|item| !item.name.is_empty())
                .try_for_each(|item| self.fields(&files, &item.name).map(drop))?;
        }
        Ok(Compiled {
            plan: Plan::Transfer {
                cursor,
                layout,
                order: Order::parse(order, self.charset.code_page)?,
            },
            files,
        })
    }

    #[inline(always)]
    fn prepare_fetch(&mut self, arguments: &Arguments<'_>) -> Result<Option<usize>, Fault> {
        let source = |thread: &Self| {
            thread.texts(
                &[Parameter::EditSpec, Parameter::CursorName, Parameter::OrderSpec],
                arguments,
            )
        };
        self.prepare(Family::Fetch, arguments, source, |thread, texts| {
            let layout = Layout::parse(&texts[0])?;
            match layout
                .items
                .iter()
                .find(|item| matches!(item.occurrence, Occurrence::Inserted(_)))
            {
                Some(item) => Err(wrong(format!("{}(+n) is only for updates", item.name))),
                None => thread.compile_transfer(layout, &texts[2], arguments),
            }
        })
    }

    /// The cursor that a compilation works on.
    #[inline]
    pub(super) fn cursor_of(&self, index: usize) -> usize {
        match self.compilations.entries[index].compiled.as_deref() {
            Some(&Compiled { plan: Plan::Transfer { cursor: Some(cursor), .. }, .. }) => cursor,
            _ => self.current_cursor,
        }
    }

    /// Looks the fields up in the file of the cursor's record, unless that has been done.
    #[inline]
    fn bind(&mut self, index: usize, cursor: usize) -> Result<(), Fault> {
        let (file, redefinitions) =
            (self.unit.cursors[unit_cursor(cursor)].file(), self.unit.overlay.redefinitions());
        let entries = &self.compilations.entries;
        if entries[index]
            .binding
            .as_ref()
            .is_some_and(|binding| (binding.file, binding.redefinitions) == (file, redefinitions))
        {
            return Ok(());
        }
        let (files, mut codes) =
            (entries[cursor].cursor.as_ref().map_or(&[][..], |cursor| &cursor.files), Vec::new());
        for item in &layout_of(&entries[index]).items {
            if item.name.is_empty() {
                return Err(wrong("a spec for records needs a list of fields"));
            }
            let field = self
                .fields(files, &item.name)?
                .into_iter()
                .find(|(own, _)| *own == file)
                .map(|(_, field)| field);
            if field.is_some_and(|field| field.attributes.invisible) {
                return Err(Fault::new(
                    Code::Misplaced,
                    format!("field {} is INVISIBLE, and cannot be read", item.name),
                ));
            }
            codes.push(field.map(|field| field.code));
        }
        self.compilations.entries[index].binding = Some(Binding {
            file,
            redefinitions,
            fixed: FixedLayout::of(layout_of(&entries[index]), &codes),
            codes,
        });
        Ok(())
    }

    /// Fills the buffer from what the cursor has just come to.
    #[inline(always)]
    fn fill(&mut self, index: usize, cursor: usize, arguments: &Arguments<'_>) -> Outcome {
        let (entries, at) = (&self.compilations.entries, unit_cursor(cursor));
        if let Some(Binding { file, redefinitions, fixed: Some(fixed), .. }) =
            &entries[index].binding
            && entries[cursor]
                .cursor
                .as_ref()
                .is_some_and(|cursor| matches!(cursor.members, Members::Records(_)))
            && let Some((here, number)) = self.unit.cursors[at].position()
            && (*file, *redefinitions) == (here, self.unit.overlay.redefinitions())
            && fixed.write(
                self.unit.record(at),
                self.coding(arguments),
                arguments.area(Parameter::Buffer)?,
            )
        {
            arguments.set_number(Parameter::RecordOut, number.into())?;
            return Ok(DONE);
        }
        self.fill_by_steps(index, cursor, arguments)
    }

    #[inline(never)]
    fn fill_by_steps(&mut self, index: usize, cursor: usize, arguments: &Arguments<'_>) -> Outcome {
        let is_at_value = self.compilations.entries[cursor]
            .cursor
            .as_ref()
            .is_some_and(|cursor| matches!(cursor.members, Members::Values(_)));
        if !is_at_value {
            self.bind(index, cursor)?;
        }
        let (entries, at) = (&self.compilations.entries, unit_cursor(cursor));
        let (layout, mut writer) = (
            layout_of(&entries[index]),
            Writer::new(arguments.area(Parameter::Buffer)?, self.coding(arguments)),
        );
        match (
            &entries[index].binding,
            entries[cursor].cursor.as_ref().and_then(|cursor| cursor.value()),
        ) {
            (_, Some(value)) if layout.is_for_values() => writer.write(layout, &&*value)?,
            (_, Some(_)) | (None, _) => {
                return Err(wrong("a spec for values is LIST; or EDIT (format);").into());
            }
            _ if layout.items.is_empty() => writer.write_pairs(
                self.unit
                    .shown_pairs(at)?
                    .into_iter()
                    .map(|(field, value)| (Some(&field.name[..]), value)),
            )?,
            (Some(Binding { codes, .. }), _) => {
                let variable_indexes = self.variable_indexes(&layout.items)?;
                writer.write(
                    layout,
                    &Fields {
                        record: self.unit.record(at),
                        items: &layout.items,
                        codes,
                        variable_indexes,
                    },
                )?
            }
        }
        let number = self.unit.cursors[at]
            .position()
            .filter(|_| !is_at_value)
            .map_or(0, |(_, number)| number.into());
        arguments.set_number(Parameter::RecordOut, number)?;
        writer.unconvertible.map_or(Ok(DONE), |item| {
            let text = format!(
                "the value of {} is no number that fits its format",
                layout.items[item].name
            );
            Err(Failure { code: UNCONVERTIBLE, fault: Fault::new(Code::VariableTooSmall, text) })
        })
    }

    #[inline]
    fn variable_indexes(&self, items: &[Item]) -> Result<Vec<usize>, Fault> {
        let mut indexes = Vec::new();
        for (at, item) in items.iter().enumerate() {
            if let Occurrence::Variable(name) = &item.occurrence {
                indexes.resize(at, 0);
                indexes.push(self.variables.index(&Operand::Variable(name.clone()))?);
            }
        }
        Ok(indexes)
    }

    /// Takes the next member of a single cursor thread's set at `place`; false if there is none.
    fn take_next(&mut self, place: usize, index: usize) -> Result<bool, Fault> {
        if self.compilations.entries[place].cursor.is_none() {
            let Compiled { plan: Plan::Transfer { order, .. }, .. } = &*self.compiled(index) else {
                unreachable!("it is of this family")
            };
            self.compilations.entries[place].cursor =
                Some(self.cursor_over(Origin::Entry(place), order.as_ref())?);
        }
        self.step(place, 1)
    }

    /// Ends a call that has moved a cursor. If it has failed, the cursor goes back, so that the
    /// program can try again and miss no record.
    #[inline(always)]
    fn conclude_move(&mut self, cursor: usize, outcome: Outcome) -> Outcome {
        match &outcome {
            Ok(_) | Err(Failure { code: UNCONVERTIBLE, .. }) => self.has_fetched = true,
            Err(_) => self.compilations.entries[cursor].cursor.iter_mut().for_each(Cursor::retreat),
        }
        outcome
    }

    /// IFGETX and IFMOREX hold their record until the next is taken.
    fn lock_current(&mut self, arguments: &Arguments<'_>) -> Result<(), Fault> {
        let (cursor, current) = (self.current_cursor, self.current_record(self.current_cursor)?);
        self.lock_with_retries(
            Holder::Cursor(cursor),
            Some(LockMode::Exclusive),
            arguments,
            |_| Ok(RecordSet::one(current.file, current.number)),
        )?;
        self.current_record(cursor).map(drop)
    }
}

#[inline]
fn layout_of(entry: &Entry) -> &Layout {
    match entry.compiled.as_deref() {
        Some(Compiled { plan: Plan::Transfer { layout, .. }, .. }) => layout,
        _ => unreachable!("it is of this family"),
    }
}

pub(in crate::hli) fn fetch(thread: &mut Thread<'_>, arguments: &Arguments<'_>) -> Outcome {
    let Some(index) = thread.prepare_fetch(arguments)? else { return Ok(DONE) };
    let (cursor, direction) =
        (thread.cursor_of(index), arguments.number(Parameter::Direction).unwrap_or(0));
    if direction.unsigned_abs() > i32::MAX as u64 {
        return Err(wrong(format!("DIRECTION is from -{0} to {0}", i32::MAX)).into());
    }
    if !thread.step(cursor, direction)? {
        return Ok(END_OF_SET);
    }
    let outcome = thread.fill(index, cursor, arguments);
    if direction == 0 { outcome } else { thread.conclude_move(cursor, outcome) }
}

pub(in crate::hli) fn get(thread: &mut Thread<'_>, arguments: &Arguments<'_>) -> Outcome {
    let Some(index) = thread.prepare_fetch(arguments)? else { return Ok(DONE) };
    thread.unit.locks.release(Holder::Cursor(thread.current_cursor));
    thread.current_cursor = CURRENT_SET;
    if !thread.take_next(CURRENT_SET, index)? {
        thread.unit.locks.release(Holder::Set(CURRENT_SET));
        return Ok(END_OF_SET);
    }
    let locked =
        if arguments.takes(Parameter::Time) { thread.lock_current(arguments) } else { Ok(()) };
    let outcome =
        locked.map_err(Failure::from).and_then(|()| thread.fill(index, CURRENT_SET, arguments));
    if outcome.as_ref().is_err_and(|failure| failure.code != UNCONVERTIBLE) {
        thread.unit.locks.release(Holder::Cursor(CURRENT_SET));
    }
    thread.conclude_move(CURRENT_SET, outcome)
}

pub(in crate::hli) fn more(thread: &mut Thread<'_>, arguments: &Arguments<'_>) -> Outcome {
    let Some(index) = thread.prepare_fetch(arguments)? else { return Ok(DONE) };
    thread.current_record(thread.current_cursor)?;
    thread.fill(index, thread.current_cursor, arguments)
}

pub(in crate::hli) fn more_exclusive(
    thread: &mut Thread<'_>,
    arguments: &Arguments<'_>,
) -> Outcome {
    thread.lock_current(arguments)?;
    more(thread, arguments)
}

pub(in crate::hli) fn get_value(thread: &mut Thread<'_>, arguments: &Arguments<'_>) -> Outcome {
    let Some(index) = thread.prepare_fetch(arguments)? else { return Ok(DONE) };
    if !thread.take_next(CURRENT_VALUES, index)? {
        return Ok(END_OF_SET);
    }
    let outcome = thread.fill(index, CURRENT_VALUES, arguments);
    thread.conclude_move(CURRENT_VALUES, outcome)
}

pub(in crate::hli) fn count_occurrences(
    thread: &mut Thread<'_>,
    arguments: &Arguments<'_>,
) -> Outcome {
    let source = |thread: &Thread<'_>| {
        thread.texts(&[Parameter::FieldList, Parameter::CursorName], arguments)
    };
    let compile = |thread: &mut Thread<'_>, texts: &[String]| {
        let fields = texts[0].trim_start_matches('(').trim_end_matches(')');
        thread.compile_transfer(Layout::parse(&format!("EDIT ({fields}) (B)"))?, "", arguments)
    };
    let Some(index) = thread.prepare(Family::Count, arguments, source, compile)? else {
        return Ok(DONE);
    };
    let current = thread.current_record(thread.cursor_of(index))?;
    let (layout, mut counts) = (layout_of(&thread.compilations.entries[index]), Vec::new());
    for item in &layout.items {
        let field = thread
            .fields(&current.files, &item.name)?
            .into_iter()
            .find(|(file, _)| *file == current.file);
        let count =
            field.map_or(0, |(_, field)| thread.unit.record(current.cursor).count(field.code));
        counts.push(thread.charset.code_page.encode_lossy(&count.to_string()));
    }
    Writer::new(arguments.area(Parameter::Buffer)?, thread.coding(arguments))
        .write(layout, &counts)?;
    Ok(DONE)
}
