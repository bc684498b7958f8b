//! The interpreter, which defines what every instruction means.
//!
//! Native code calls [`Machine::step`] for whatever it does not do itself, so a handler must:
//! read only its operands and write only its output register; never resize the frame; and report
//! trouble by its result or by a warning, never by a panic.

use m204_compiler::bytecode::SortingKey;
use m204_compiler::bytecode::{FloatReg, IntReg, LongReg, NameId, Op, Pc, TextReg};
use m204_library::field_image::Options;
use m204_store::{Holder, RecordSet};
use m204_values::message::{Code, Fault, Severity};
use m204_values::number::{self, Arithmetic, Decimal};
use m204_values::variable;

use super::printing::Aside;
use super::records::Update;
use super::{Exit, Heat, Machine};

/// What comes after an instruction. Only [`Machine::step`] makes one: if a function that is not inlined
/// returned it, every instruction would pass its own through memory.
pub(crate) enum Flow {
    Next,
    Jump(Pc),
    Call(Pc),
    /// A return or a resumption, which may go backward without being a loop.
    Transfer(Pc),
    Stop,
}

impl Flow {
    #[inline]
    pub fn jump_if(condition: bool, target: Pc) -> Self {
        if condition { Self::Jump(target) } else { Self::Next }
    }
}

impl Machine<'_, '_> {
    /// Runs from `pc` until the request ends or is interrupted, or a loop or subroutine is hot.
    pub fn interpret(&mut self, mut pc: Pc, heat: &Heat) -> Exit {
        let code = &self.program.code[..];
        loop {
            match self.step(&code[pc.index()], pc) {
                Ok(Flow::Next) => pc.0 += 1,
                Ok(Flow::Jump(target)) if target <= pc && self.interrupt.is_raised() => {
                    return Exit::Left(target);
                }
                Ok(Flow::Jump(target)) if target <= pc && heat.pass(target) => {
                    return Exit::Hot(target);
                }
                Ok(Flow::Call(target)) if heat.pass(target) => return Exit::Hot(target),
                Ok(Flow::Jump(target) | Flow::Call(target) | Flow::Transfer(target)) => pc = target,
                Ok(Flow::Stop) => return Exit::Stopped,
                Err(fault) => return Exit::Failed(fault, pc),
            }
        }
    }

    /// Runs `op`, the instruction at `pc`. An error goes to [`Machine::recover`].
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn step(&mut self, op: &Op, pc: Pc) -> Result<Flow, Fault> {
        let frame = &mut self.frame;
        match *op {
            Op::Stop {} => return Ok(Flow::Stop),
            Op::Cancel { reason } => {
                return Err(Fault::new(Code::Misplaced, &self.program.names[reason.index()]));
            }
            Op::Jump { target } => return Ok(Flow::Jump(target)),
            Op::JumpIfInt { left, test, right, target } => {
                return Ok(Flow::jump_if(test.holds(&frame[left], &frame[right]), target));
            }
            Op::JumpIfFloat { left, test, right, target } => {
                return Ok(Flow::jump_if(test.holds(&frame[left], &frame[right]), target));
            }

            Op::FailAssertion { text, cancels } => self.fail_assertion(text, cancels, pc)?,
            Op::CallRoutine { routine } => return Ok(Flow::Call(self.call_routine(routine, pc)?)),
            Op::Return {} => return Ok(Flow::Transfer(self.return_from_routine()?)),
            Op::Arm { event, routine } => self.arm(event, Some(routine)),
            Op::Disarm { event } => self.arm(event, None),
            Op::Resume { retry } => {
                return Ok(self.resume(retry)?.map_or(Flow::Stop, Flow::Transfer));
            }
            Op::LeaveUnit {} => self.leave_unit(),
            Op::Pause { seconds } => self.pause(seconds)?,

            Op::MoveInt { dst, value } => frame[dst] = frame[value],
            Op::AddInt { dst, left, right } => frame[dst] = frame[left].wrapping_add(frame[right]),
            Op::SubtractInt { dst, left, right } => {
                frame[dst] = frame[left].wrapping_sub(frame[right])
            }
            Op::MultiplyInt { dst, left, right } => {
                frame[dst] = frame[left].wrapping_mul(frame[right])
            }
            Op::RemainderInt { dst, left, right } => {
                frame[dst] = frame[left].checked_rem(frame[right]).unwrap_or(frame[left])
            }
            Op::CompareInt { dst, left, test, right } => {
                frame[dst] = test.holds(&frame[left], &frame[right]).into()
            }
            Op::IntToFloat { dst, value, places } => {
                frame[dst] = number::from_scaled(frame[value], places)
            }
            Op::IntToFixed { dst, value, places, name } => {
                let value = Decimal::from(frame[value]);
                self.frame[dst] = self.fixed(value, places, name, pc);
            }

            Op::MoveFloat { dst, value } => frame[dst] = frame[value],
            Op::AddFloat { dst, left, right } => self.arithmetic(dst, number::add, left, right, pc),
            Op::SubtractFloat { dst, left, right } => {
                self.arithmetic(dst, number::subtract, left, right, pc)
            }
            Op::MultiplyFloat { dst, left, right } => {
                self.arithmetic(dst, number::multiply, left, right, pc)
            }
            Op::DivideFloat { dst, left, right } => {
                self.arithmetic(dst, number::divide, left, right, pc)
            }
            Op::RemainderFloat { dst, left, right } => {
                frame[dst] = number::remainder(frame[left], frame[right])
            }
            Op::CutFloat { dst, value } => frame[dst] = number::cut_to_fixed_point(frame[value]),
            Op::RoundFloat { dst, value } => frame[dst] = number::round(frame[value]),
            Op::CompareFloat { dst, left, test, right } => {
                frame[dst] = test.holds(&frame[left], &frame[right]).into()
            }
            Op::FloatToInt { dst, value } => frame[dst] = number::whole_part(frame[value]),
            Op::FloatToFixed { dst, value, places, name } => {
                let value = Decimal::from(frame[value]);
                self.frame[dst] = self.fixed(value, places, name, pc);
            }

            Op::MoveText { dst, value, length } => frame.move_text(dst, value, length),
            Op::Concatenate { dst, left, right } => frame.concatenate(dst, left, right),
            Op::CompareText { dst, left, test, right } => {
                frame[dst] = test.holds::<[u8]>(&frame[left], &frame[right]).into()
            }
            Op::Length { dst, value } => frame[dst] = frame[value].len() as i64,
            Op::TextToFloat { dst, value } => frame[dst] = number::from_text(&frame[value]),
            Op::TextToOperand { dst, value } => self.frame[dst] = self.operand(value, pc),
            Op::IsNumber { dst, value } => {
                frame[dst] = Decimal::parse(&frame[value]).is_some().into()
            }
            Op::FloatToText { dst, value, places } => {
                frame[dst].clear();
                Decimal::from(frame[value]).write(places, &mut frame[dst]);
            }
            Op::FloatToString { dst, value, length, places, name } => {
                let value = Decimal::from(frame[value]);
                if !variable::to_string(value, length, places, &mut frame[dst]) {
                    self.too_small(value, name, pc);
                }
            }
            Op::Matches { dst, value, pattern } => {
                frame[dst] = self
                    .patterns
                    .get(&frame[pattern], self.program.code_page)?
                    .matches(&frame[value])
                    .into()
            }
            Op::CallText { dst, call } => {
                self.call(call, pc).map(|_| self.frame.take_scratch(dst))?
            }
            Op::CallLong { dst, call } => self
                .call(call, pc)
                .map(|_| self.frame.longs[dst.index()].swap(&mut self.frame.scratch))?,
            Op::CallNumber { dst, call } => self.frame[dst] = self.call(call, pc)?,
            Op::ClearGlobalVariables {} => self.session.environment.globals.clear(),
            Op::ClearGlobalObjects { name } => self.clear_global_objects(name),

            Op::MoveLong { dst, value } => frame.move_long(dst, value)?,
            Op::TextToLong { dst, value } => {
                frame.longs[dst.index()].set(&frame.texts[value.index()])
            }
            Op::LongToText { dst, value, length } => frame.long_to_text(dst, value, length)?,
            Op::ConcatenateLong { dst, left, right } => {
                self.concatenate_long(dst, left, right, pc)?
            }
            Op::CompareLong { dst, left, test, right } => {
                frame[dst] = test.holds::<[u8]>(&frame[left], &frame[right]).into()
            }

            Op::LoadLongThrough { dst, reference } => {
                self.long_at(reference).and_then(|source| self.frame.move_long(dst, source))?
            }
            Op::StoreLongThrough { reference, value } => {
                self.store_long_through(reference, value)?
            }
            Op::LoadIntThrough { dst, reference } => {
                self.frame[dst] = self.frame[self.int_at(reference)?]
            }
            Op::LoadFloatThrough { dst, reference } => {
                self.frame[dst] = self.frame[self.float_at(reference)?]
            }
            Op::LoadTextThrough { dst, reference } => {
                self.text_at(reference).map(|source| self.frame.move_text(dst, source, u8::MAX))?
            }
            Op::StoreIntThrough { reference, value } => {
                self.int_at(reference).map(|dst| self.frame[dst] = self.frame[value])?
            }
            Op::StoreFloatThrough { reference, value } => {
                self.float_at(reference).map(|dst| self.frame[dst] = self.frame[value])?
            }
            Op::StoreTextThrough { reference, value } => {
                self.text_at(reference).map(|dst| self.frame.move_text(dst, value, u8::MAX))?
            }
            Op::BindArray { formal, actual } => {
                frame.arrays[formal.index()] = frame.arrays[actual.index()]
            }

            Op::Subscript { dst, array, dimension, outer, subscript } => {
                self.frame[dst] = self.subscript(array, dimension, outer, subscript)?
            }
            Op::LoadInt { dst, array, index } => {
                self.frame[dst] = i64::from_ne_bytes(*self.number_element(array, index)?)
            }
            Op::LoadFloat { dst, array, index } => {
                self.frame[dst] = f64::from_ne_bytes(*self.number_element(array, index)?)
            }
            Op::LoadText { dst, array, index } => self.load_text(dst, array, index)?,
            Op::StoreInt { array, index, value } => {
                *self.number_element(array, index)? = self.frame[value].to_ne_bytes()
            }
            Op::StoreFloat { array, index, value } => {
                *self.number_element(array, index)? = self.frame[value].to_ne_bytes()
            }
            Op::LoadLong { dst, array, index } => self.load_long(dst, array, index)?,
            Op::StoreLong { array, index, value } => self.store_long(array, index, value)?,
            Op::StoreText { array, index, value } => self.store_text(array, index, value)?,

            Op::Prepare { image } => self.prepare(image),
            Op::Identify { image } => {
                self.program.images[image.index()].identify(&mut frame.storage)
            }
            Op::ItemToInt { dst, item, index } => {
                self.frame[dst] = self.item_number(item, index)?.to_scaled(0).unwrap_or(0) as i64
            }
            Op::ItemToFloat { dst, item, index } => {
                self.frame[dst] = self.item_number(item, index)?.to_f64()
            }
            Op::ItemToText { dst, item, index } => self.item_text(dst, item, index)?,
            Op::IntToItem { item, index, value } => {
                self.set_item_number(item, index, self.frame[value].into(), pc)?
            }
            Op::FloatToItem { item, index, value } => {
                self.set_item_number(item, index, self.frame[value].into(), pc)?
            }
            Op::TextToItem { item, index, value } => self.set_item_text(item, index, value, pc)?,
            Op::ItemToLong { dst, item, index } => self.item_long(dst, item, index)?,
            Op::LongToItem { item, index, value } => self.set_item_long(item, index, value, pc)?,
            Op::NamedItemToText { dst, scope, name } => self.named_item_text(dst, scope, name)?,
            Op::FloatToNamedItem { scope, name, value } => {
                let value = self.frame[value].into();
                self.set_named_item(scope, name, pc, |format, bytes| {
                    format.write_number(value, bytes)
                })?
            }
            Op::TextToNamedItem { scope, name, value } => {
                let value = self.frame[value].clone();
                self.set_named_item(scope, name, pc, |format, bytes| {
                    format.write_text(&value, bytes)
                })?
            }

            Op::ShowScreen { image, showing, title } => self.show_screen(image, showing, title)?,
            Op::AlterItem { scope, name, alteration } => {
                self.alter_item(scope, name, alteration)?
            }
            Op::ClearTags { image } => self.form(image)?.update_all(|state| state.tag = None),

            Op::OpenDataset { name, for_input, for_output } => {
                self.open_dataset(name, for_input, for_output, pc)
            }
            Op::CloseDataset { name } => self.close_dataset(name, pc),
            Op::Status { dst } => frame[dst] = self.session.environment.status.0.into(),
            Op::ReadImage { image, name } => self.read_image(image, name, pc),
            Op::WriteImage { image, name } => self.write_image(image, name, pc)?,

            Op::Find { set, query } => self.find(set, query)?,
            Op::FindValues { set, field, from, to, collation } => {
                let key = SortingKey { field, collation, descending: false, each: false };
                self.find_values(set, &key, [from, to], None)?
            }
            Op::WalkValues { set, sorting, from, to, limit } => {
                let key = &self.program.sortings[sorting.index()].keys[0];
                self.find_values(set, key, [from, to], Some(limit))?
            }
            Op::FilterValues { set, pattern, keep } => self.filter_values(set, pattern, keep)?,
            Op::SortValues { set, collation, descending } => {
                self.sets[set.index()] = self.sets[set.index()].sorted_values(collation, descending)
            }
            Op::SortRecords { set, sorting } => self.sort_records(set, sorting)?,
            Op::OrderRecords { set, sorting, from, to } => {
                self.order_records(set, sorting, [from, to])?
            }
            Op::LimitSet { set, count } => self.limit_set(set, count),
            Op::CopySet { set, source } => {
                self.sets[set.index()] = self.sets[source.index()].clone()
            }
            Op::UniteSet { set, source } => self.combine_sets(set, source, RecordSet::unite),
            Op::SubtractSet { set, source } => self.combine_sets(set, source, RecordSet::subtract),
            Op::PlaceRecord { set, cursor } => self.change_list(set, cursor, RecordSet::insert),
            Op::RemoveRecord { set, cursor } => self.change_list(set, cursor, RecordSet::remove),
            Op::ClearSet { set } => self.clear_set(set),
            Op::ReleaseSet { set } => self.release_set(set),
            Op::ReleaseSets {} => self.release_sets(),
            Op::SetSize { dst, set } => frame[dst] = self.sets[set.index()].count() as i64,
            Op::HasValue { dst, set, index } => {
                self.frame[dst] = self.has_value(set, index)?.into()
            }
            Op::ValueAt { dst, set, index } => self.value_at(dst, set, index),

            Op::StartAll { cursor } => self.start_all(cursor)?,
            Op::StartSet { cursor, set } => self.start_set(cursor, set),
            Op::StartRecord { cursor, member, number } => {
                self.start_record(cursor, member, number)?
            }
            Op::NextRecord { cursor, target } => {
                return Ok(Flow::jump_if(self.unit.advance(cursor.index())?, target));
            }
            Op::EndLoop { cursor } => {
                self.unit.cursors[cursor.index()].exhaust();
                self.unit.locks.release(Holder::Cursor(cursor.index()))
            }
            Op::MemberNamed { dst, context, name } => {
                self.frame[dst] = self.member_named(context, name)?
            }
            Op::RecordNumber { dst, cursor } => {
                frame[dst] = self.unit.cursors[cursor.index()]
                    .position()
                    .map_or(-1, |(_, number)| number.into())
            }
            Op::StoredNumber { dst } => {
                frame[dst] = self.stored.map_or(-1, |(_, number)| number.into())
            }
            Op::FileName { dst, cursor } => {
                self.file_name(dst, Some(self.unit.cursors[cursor.index()].file()))
            }
            Op::StoredFileName { dst } => self.file_name(dst, self.stored.map(|(file, _)| file)),
            Op::OrderingValue { dst, cursor } => {
                frame[dst].set(&self.unit.ordering_value(cursor.index()))
            }
            Op::FieldValue { dst, cursor, field, occurrence } => {
                self.field_value(dst, cursor, field, occurrence)?
            }
            Op::FieldNumber { dst, cursor, field, occurrence } => {
                self.frame[dst] = self
                    .stored_value(cursor, field, occurrence)?
                    .map_or(0.0, |value| value.to_number())
            }
            Op::FieldCount { dst, cursor, field } => {
                self.frame[dst] = self.field_count(cursor, field)?
            }
            Op::HasOccurrence { dst, cursor, field, occurrence } => {
                self.frame[dst] =
                    (1..=self.field_count(cursor, field)?).contains(&self.frame[occurrence]).into()
            }
            Op::FindOccurrence { dst, cursor, field, value } => {
                self.frame[dst] = self.find_occurrence(cursor, field, value)?
            }
            Op::PairsInto { dst, cursor, names, values, first } => {
                self.frame[dst] = self.pairs_into(cursor, names, values, first)?
            }

            Op::AddField { cursor, field, value } => {
                self.update(cursor, field, Update::Add(value))?
            }
            Op::InsertField { cursor, field, occurrence, value } => {
                self.update(cursor, field, Update::Insert(occurrence, value))?
            }
            Op::ChangeField { cursor, field, occurrence, value } => {
                self.update(cursor, field, Update::Change(occurrence, value))?
            }
            Op::DeleteField { cursor, field, occurrence } => {
                self.update(cursor, field, Update::Delete(occurrence))?
            }
            Op::DeleteEach { cursor, field } => self.update(cursor, field, Update::DeleteEach)?,
            Op::DeleteRecord { cursor } => self.unit.delete_record(cursor.index())?,
            Op::DeleteRecords { set } => {
                self.unit.delete_records(&self.sets[set.index()].records())?
            }
            Op::FileRecords { set, field, value } => self.file_records(set, field, value)?,
            Op::BeginRecord { context, member } => self.begin_record(context, member)?,
            Op::StageField { field, value } => self.stage_field(field, value)?,
            Op::StoreRecord {} => {
                self.stored = None;
                self.stored = Some((self.unit.new_record_file(), self.unit.store()?))
            }
            Op::Commit {} => self.commit_and_go_on()?,
            Op::BackOut {} => self.back_out(pc)?,

            Op::FieldImageOptions { dst, value } => {
                frame[dst] = Options::parse(&frame[value], self.program.code_page)?.0
            }
            Op::FieldImage { dst, cursor, plan, occurrence, options, null } => {
                let plan = self.plan_at(plan, cursor);
                self.frame[dst] =
                    self.field_image(plan, cursor, occurrence, options, null, pc)?.into();
            }
            Op::FieldImageByName { dst, cursor, name, occurrence, options, null } => {
                let plan = self.plan_named(name, cursor)?;
                self.frame[dst] =
                    self.field_image(&plan, cursor, occurrence, options, null, pc)?.into();
            }

            Op::Probe { .. }
            | Op::ProbeCall { .. }
            | Op::ProbeReturn { .. }
            | Op::ProbeFind { .. }
            | Op::ProbeFound { .. } => self.probe(op),

            Op::Print { value } => self.printer.append(&frame[value])?,
            Op::PrintLong { value } => self.printer.append(&frame[value])?,
            Op::PrintPlaced { value, at, to } => self.print_placed(value, at, to)?,
            Op::PrintTab {} => self.print_tab(),
            Op::PrintEach { cursor, field, count, at, to } => {
                self.print_each(cursor, field, count, at, to)?
            }
            Op::PrintRecord { cursor, to_audit } => self.print_record(cursor, to_audit)?,
            Op::SkipLines { count } => self.skip_lines(count)?,
            Op::NewPage {} => self.finish_page()?,
            Op::BeginAside {} => self.printer.begin_aside(),
            Op::EndAudit {} => self.end_aside(Aside::Audit),
            Op::EndHeader { number } => self.end_aside(Aside::Header(number)),
            Op::EndTrailer { number } => self.end_aside(Aside::Trailer(number)),
            Op::EndLine {} => self.end_line()?,

            Op::PutAt { stream, column, is_relative } => {
                self.put_at(stream, column, is_relative)?
            }
            Op::PutText { dst, put, value } => self.frame[dst] = self.put_text(put, value)?,
            Op::PutNumber { dst, put, value } => self.frame[dst] = self.put_number(put, value)?,
            Op::PutField { dst, put, cursor, field, occurrence } => {
                self.frame[dst] = self.put_field(put, cursor, field, occurrence)?
            }
            Op::Output { stream } => self.stream(stream)?.write()?,
            Op::OutputPairs { stream, cursor } => self.output_pairs(stream, cursor)?,
            Op::OutputLength { dst, stream } => {
                self.frame[dst] = self.stream(stream)?.record.bytes().len() as i64
            }
            Op::OutputColumn { dst, stream } => {
                self.frame[dst] = self.stream(stream)?.record.column()
            }
            Op::DropOutput {} => self.drop_output(),
            Op::DropCopy {} => self.drop_copy(),
            Op::ReportPut { text } => self.report_put(text, pc),
            Op::SetReturnCode { value } => self.set_return_code(value),
        }
        Ok(Flow::Next)
    }

    #[inline(always)]
    fn arithmetic(
        &mut self,
        dst: FloatReg,
        operation: impl Fn(f64, f64) -> Arithmetic,
        left: FloatReg,
        right: FloatReg,
        pc: Pc,
    ) {
        self.frame[dst] = operation(self.frame[left], self.frame[right]).unwrap_or_else(|error| {
            self.tell(Severity::Warning, error.into(), pc);
            0.0
        });
    }

    #[inline]
    fn fixed(&mut self, value: Decimal, places: u8, name: NameId, pc: Pc) -> i64 {
        variable::to_fixed(value, places).unwrap_or_else(|| {
            self.too_small(value, name, pc);
            0
        })
    }

    #[cold]
    fn too_small(&mut self, value: Decimal, name: NameId, pc: Pc) {
        self.tell(
            Severity::Warning,
            Fault::too_small(value, &self.program.names[name.index()]),
            pc,
        );
    }

    fn int_at(&self, reference: IntReg) -> Result<IntReg, Fault> {
        self.referent(reference, self.frame.ints.len()).map(IntReg)
    }

    fn float_at(&self, reference: IntReg) -> Result<FloatReg, Fault> {
        self.referent(reference, self.frame.floats.len()).map(FloatReg)
    }

    fn text_at(&self, reference: IntReg) -> Result<TextReg, Fault> {
        self.referent(reference, self.frame.texts.len()).map(TextReg)
    }

    pub(super) fn long_at(&self, reference: IntReg) -> Result<LongReg, Fault> {
        self.referent(reference, self.frame.longs.len()).map(LongReg)
    }
}
