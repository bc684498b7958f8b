//! The instruction set, declared once.
//!
//! [`Op`], the verifier, the listing and the checked tree all derive from
//! the table in `for_each_op`. An instruction in a section other than `effects` also has
//! `dst`, the register of that kind that it writes. Occurrences and subscripts count from 1.
//! A *member* is the place of a file in its context, from 0.

use super::operand::*;

/// Calls `$macro` with the table of instructions.
///
/// A new instruction also needs a row in `module/v1/ops.rs`, which gives it its number in modules.
macro_rules! for_each_op {
    ($macro:ident) => {
        $macro! {
            effects {
                /// Ends the request normally.
                Stop();
                /// Cancels the request.
                Cancel(reason: NameId);
                Jump(target: Pc);
                JumpIfInt(left: IntReg, test: Comparison, right: IntReg, target: Pc);
                JumpIfFloat(left: FloatReg, test: Comparison, right: FloatReg, target: Pc);

                /// Reports a failed Assert, and cancels the request if `cancels`.
                FailAssertion(text: TextReg, cancels: bool);
                CallRoutine(routine: RoutineId);
                Return();
                /// Makes `routine` the ON unit for the event.
                Arm(event: Event, routine: RoutineId);
                Disarm(event: Event);
                /// Leaves an ON unit. RETRY goes back to the statement that invoked it, and BYPASS to
                /// the next one.
                Resume(retry: bool);
                /// Unwinds the calls made since the running ON unit was armed, before a jump out of the
                /// unit.
                LeaveUnit();
                Pause(seconds: IntReg);

                StoreInt(array: ArrayId, index: IntReg, value: IntReg);
                StoreFloat(array: ArrayId, index: IntReg, value: FloatReg);
                StoreText(array: ArrayId, index: IntReg, value: TextReg);
                StoreLong(array: ArrayId, index: IntReg, value: LongReg);
                /// Makes an array parameter stand for `actual`.
                BindArray(formal: ArrayId, actual: ArrayId);
                /// Sets the variable whose register has the number in `reference`.
                StoreIntThrough(reference: IntReg, value: IntReg);
                StoreFloatThrough(reference: IntReg, value: FloatReg);
                StoreTextThrough(reference: IntReg, value: TextReg);
                StoreLongThrough(reference: IntReg, value: LongReg);
                ClearGlobalVariables();
                /// Clears the global image, list or found set called `name`, or all of them if `name`
                /// is null.
                ClearGlobalObjects(name: TextReg);

                Prepare(image: ImageId);
                Identify(image: ImageId);
                IntToItem(item: ItemId, index: IntReg, value: IntReg);
                FloatToItem(item: ItemId, index: IntReg, value: FloatReg);
                TextToItem(item: ItemId, index: IntReg, value: TextReg);
                /// Assigns to the item that `name` spells as `SCREEN:ITEM` or `IMAGE:ITEM`.
                FloatToNamedItem(scope: ScopeId, name: TextReg, value: FloatReg);
                TextToNamedItem(scope: ScopeId, name: TextReg, value: TextReg);

                /// READ, REREAD or PRINT of a screen or menu. If `title` is null, the screen keeps its
                /// own.
                ShowScreen(image: ImageId, showing: Showing, title: TextReg);
                AlterItem(scope: ScopeId, name: TextReg, alteration: Alteration);
                ClearTags(image: ImageId);

                /// Opens a data set. The one called TERMINAL is the job's own input and output.
                OpenDataset(name: TextReg, for_input: bool, for_output: bool);
                CloseDataset(name: TextReg);
                ReadImage(image: ImageId, name: TextReg);
                WriteImage(image: ImageId, name: TextReg);

                Find(set: SetId, query: QueryId);
                /// Finds the values of an indexed field between `from` and `to`. A null bound leaves
                /// that end open.
                FindValues(set: SetId, field: FieldId, from: TextReg, to: TextReg, collation: Option<Collation>);
                /// As `FindValues` for the one key of `sorting`, but it finds each value only when `HasValue`
                /// asks for it, and need find no more than `limit`.
                WalkValues(set: SetId, sorting: SortingId, from: TextReg, to: TextReg, limit: IntReg);
                /// Keeps the values that match the pattern, or if not `keep` those that do not.
                FilterValues(set: SetId, pattern: TextReg, keep: bool);
                SortValues(set: SetId, collation: Collation, descending: bool);
                SortRecords(set: SetId, sorting: SortingId);
                /// Orders the set for IN ORDER BY. `sorting` has exactly one key.
                OrderRecords(set: SetId, sorting: SortingId, from: TextReg, to: TextReg);
                /// Keeps the first `count` records.
                /// After `OrderRecords` it only says how many records the loop will want.
                LimitSet(set: SetId, count: IntReg);
                CopySet(set: SetId, source: SetId);
                UniteSet(set: SetId, source: SetId);
                SubtractSet(set: SetId, source: SetId);
                PlaceRecord(set: SetId, cursor: CursorId);
                RemoveRecord(set: SetId, cursor: CursorId);
                ClearSet(set: SetId);
                /// Empties the set, and ends the loops over it.
                ReleaseSet(set: SetId);
                /// Does `ReleaseSet` for every set of records that is not global.
                ReleaseSets();

                /// Sets the cursor before all the records that its context now has.
                StartAll(cursor: CursorId);
                StartSet(cursor: CursorId, set: SetId);
                /// Sets the cursor before the one record with that number, if there is one.
                StartRecord(cursor: CursorId, member: IntReg, number: IntReg);
                /// Moves the cursor on, and jumps if it found a record.
                NextRecord(cursor: CursorId, target: Pc);
                /// Releases the records of a loop that has ended.
                EndLoop(cursor: CursorId);
                AddField(cursor: CursorId, field: FieldId, value: TextReg);
                InsertField(cursor: CursorId, field: FieldId, occurrence: IntReg, value: TextReg);
                /// Changes an occurrence, or adds the value if there is no such occurrence.
                ChangeField(cursor: CursorId, field: FieldId, occurrence: IntReg, value: TextReg);
                DeleteField(cursor: CursorId, field: FieldId, occurrence: IntReg);
                DeleteEach(cursor: CursorId, field: FieldId);
                DeleteRecord(cursor: CursorId);
                DeleteRecords(set: SetId);
                /// FILE RECORDS UNDER: gives every record of the set a value of an INVISIBLE field.
                FileRecords(set: SetId, field: FieldId, value: TextReg);
                BeginRecord(context: ContextId, member: IntReg);
                /// Adds a pair to the record that `StoreRecord` will store, unless the value is null.
                StageField(field: FieldId, value: TextReg);
                StoreRecord();
                Commit();
                BackOut();

                Print(value: TextReg);
                PrintLong(value: LongReg);
                /// Prints between the columns `at` and `to`, either of which may be 0 for none.
                PrintPlaced(value: TextReg, at: IntReg, to: IntReg);
                PrintTab();
                /// Prints the first `count` occurrences in a row, or one to a line if columns are given.
                PrintEach(cursor: CursorId, field: FieldId, count: IntReg, at: IntReg, to: IntReg);
                /// PAI: prints every field of the record.
                PrintRecord(cursor: CursorId, to_audit: bool);
                EndLine();
                SkipLines(count: IntReg);
                NewPage();
                /// Saves the unfinished output line while another is built for one of the next three
                /// instructions.
                BeginAside();
                EndAudit();
                EndHeader(number: u8);
                EndTrailer(number: u8);

                /// Moves to a column of an unload's output record, or by that many columns if
                /// `is_relative`.
                PutAt(stream: u8, column: IntReg, is_relative: bool);
                /// OUTPUT: writes the record unless it is empty, and begins another.
                Output(stream: u8);
                /// FUEL's PAI: writes an output record for each field and value.
                OutputPairs(stream: u8, cursor: CursorId);
                /// Empties the output record of each stream.
                DropOutput();
                /// Forgets the unload's changes to its copy of the current record.
                DropCopy();
                /// Warns that a PUT's value was missing or did not fit.
                ReportPut(text: TextReg);
                SetReturnCode(value: IntReg);

                /// Counts a pass, and tells the sampler that control is here.
                Probe(probe: ProbeId);
                /// A `Probe` just before a `CallRoutine`. It also tells the sampler of the call.
                ProbeCall(probe: ProbeId);
                /// A `Probe` at a place where calls may have returned.
                ProbeReturn(probe: ProbeId);
                /// A `Probe` after a `Find`. It also records how much work the find did.
                ProbeFind(probe: ProbeId, set: SetId);
                /// A `Probe` after $Field_Image. It counts only if the occurrence was found.
                ProbeFound(probe: ProbeId, found: IntReg);

                /// Cancels the request if the value is longer than the item.
                LongToItem(item: ItemId, index: IntReg, value: LongReg);
            }
            ints {
                MoveInt(value: IntReg);
                /// The compiler uses integer arithmetic only where the result has at most 15 digits.
                AddInt(left: IntReg, right: IntReg);
                SubtractInt(left: IntReg, right: IntReg);
                MultiplyInt(left: IntReg, right: IntReg);
                /// The remainder, as $Mod gives it.
                RemainderInt(left: IntReg, right: IntReg);
                /// 1 if the comparison holds, else 0.
                CompareInt(left: IntReg, test: Comparison, right: IntReg);
                CompareFloat(left: FloatReg, test: Comparison, right: FloatReg);
                CompareText(left: TextReg, test: Comparison, right: TextReg);
                CompareLong(left: LongReg, test: Comparison, right: LongReg);
                /// Drops the fraction.
                FloatToInt(value: FloatReg);
                /// Converts a value for the FIXED variable `name`. One that does not fit gives 0 and
                /// M204.0552.
                IntToFixed(value: IntReg, places: u8, name: NameId);
                FloatToFixed(value: FloatReg, places: u8, name: NameId);
                Length(value: TextReg);
                /// Folds the subscript of one more dimension into the index of those before it.
                Subscript(array: ArrayId, dimension: u8, outer: IntReg, subscript: IntReg);
                LoadInt(array: ArrayId, index: IntReg);
                LoadIntThrough(reference: IntReg);
                /// The whole part of the item's number.
                ItemToInt(item: ItemId, index: IntReg);
                /// IS LIKE: 1 if the value matches the pattern, else 0.
                Matches(value: TextReg, pattern: TextReg);
                SetSize(set: SetId);
                /// 1 if the set has a value at `index`, counted from 1, else 0.
                HasValue(set: SetId, index: IntReg);
                MemberNamed(context: ContextId, name: TextReg);
                RecordNumber(cursor: CursorId);
                /// The number of the record stored last, or -1.
                StoredNumber();
                /// The value of $Status.
                Status();
                FieldCount(cursor: CursorId, field: FieldId);
                /// PAI INTO, from the pair numbered `first`; the result is how many were moved.
                PairsInto(cursor: CursorId, names: ArrayId, values: ArrayId, first: IntReg);
                /// 1 if the field has that occurrence, else 0.
                HasOccurrence(cursor: CursorId, field: FieldId, occurrence: IntReg);
                /// The number of the first occurrence with that value, or 0.
                FindOccurrence(cursor: CursorId, field: FieldId, value: TextReg);
                /// Parses the options of $Field_Image into bits.
                FieldImageOptions(value: TextReg);
                /// $Field_Image, with fields matched to items at compile time.
                FieldImage(cursor: CursorId, plan: PlanId, occurrence: IntReg, options: IntReg, null: TextReg);
                /// $Field_Image, with the image named and matched at run time.
                FieldImageByName(cursor: CursorId, name: TextReg, occurrence: IntReg, options: IntReg, null: TextReg);
                /// 1 if the string spells a number, else 0.
                IsNumber(value: TextReg);
                /// Adds to an unload's output record. The result is the value of #ERROR.
                PutText(put: PutId, value: TextReg);
                PutNumber(put: PutId, value: FloatReg);
                PutField(put: PutId, cursor: CursorId, field: FieldId, occurrence: IntReg);
                /// The value of FUEL's #OUTLEN.
                OutputLength(stream: u8);
                /// The value of FUEL's #OUTPOS.
                OutputColumn(stream: u8);
            }
            floats {
                MoveFloat(value: FloatReg);
                /// Rounds the result to 15 digits, as `SubtractFloat` does.
                AddFloat(left: FloatReg, right: FloatReg);
                SubtractFloat(left: FloatReg, right: FloatReg);
                MultiplyFloat(left: FloatReg, right: FloatReg);
                DivideFloat(left: FloatReg, right: FloatReg);
                /// The remainder, as $Mod gives it.
                RemainderFloat(left: FloatReg, right: FloatReg);
                /// Rounds to 15 significant digits.
                RoundFloat(value: FloatReg);
                /// Converts a scaled integer: the result is `value` times `10^-places`.
                IntToFloat(value: IntReg, places: u8);
                TextToFloat(value: TextReg);
                /// A field's value as a number: `FieldValue` and then `TextToFloat`.
                FieldNumber(cursor: CursorId, field: FieldId, occurrence: IntReg);
                /// Like `TextToFloat`, but warns if the string is neither a number nor null.
                TextToOperand(value: TextReg);
                LoadFloat(array: ArrayId, index: IntReg);
                LoadFloatThrough(reference: IntReg);
                ItemToFloat(item: ItemId, index: IntReg);
                CallNumber(call: CallId);
                /// Drops the decimals that no FIXED variable can hold.
                CutFloat(value: FloatReg);
            }
            texts {
                /// Copies at most `length` bytes.
                MoveText(value: TextReg, length: u8);
                Concatenate(left: TextReg, right: TextReg);
                /// Formats a number with exactly `places` decimals, or with all that it has if that is
                /// `None`.
                FloatToText(value: FloatReg, places: Option<u8>);
                /// Formats a number for the STRING variable `name`, with M204.0552 if it does not fit.
                FloatToString(value: FloatReg, length: u8, places: Option<u8>, name: NameId);
                LoadText(array: ArrayId, index: IntReg);
                LoadTextThrough(reference: IntReg);
                ItemToText(item: ItemId, index: IntReg);
                NamedItemToText(scope: ScopeId, name: TextReg);
                /// The value of an occurrence, or null if there is no such occurrence.
                FieldValue(cursor: CursorId, field: FieldId, occurrence: IntReg);
                /// The value by which IN ORDER BY placed the record.
                OrderingValue(cursor: CursorId);
                ValueAt(set: SetId, index: IntReg);
                FileName(cursor: CursorId);
                /// The file of the record stored last, or null.
                StoredFileName();
                /// Cancels the request if the value is longer than `length`.
                LongToText(value: LongReg, length: u8);
                CallText(call: CallId);
            }
            longs {
                MoveLong(value: LongReg);
                TextToLong(value: TextReg);
                ConcatenateLong(left: LongReg, right: LongReg);
                LoadLong(array: ArrayId, index: IntReg);
                LoadLongThrough(reference: IntReg);
                CallLong(call: CallId);
                ItemToLong(item: ItemId, index: IntReg);
            }
        }
    };
}
pub(crate) use for_each_op;

macro_rules! define_op {
    (
        effects { $($(#[$effect_doc:meta])* $effect:ident($($effect_operand:ident: $effect_type:ty),*);)* }
        ints $ints:tt floats $floats:tt texts $texts:tt longs $longs:tt
    ) => {
        define_op! {
            @flat { $($(#[$effect_doc])* $effect($($effect_operand: $effect_type),*);)* }
            IntReg $ints FloatReg $floats TextReg $texts LongReg $longs
        }
    };
    (
        @flat { $($(#[$effect_doc:meta])* $effect:ident($($effect_operand:ident: $effect_type:ty),*);)* }
        $($register:ident { $($(#[$doc:meta])* $name:ident($($operand:ident: $type:ty),*);)* })*
    ) => {
        /// An instruction.
        #[derive(Clone, Copy, Debug)]
        pub enum Op {
            $($(#[$effect_doc])* $effect { $($effect_operand: $effect_type),* },)*
            $($($(#[$doc])* $name { dst: $register, $($operand: $type),* },)*)*
        }

        impl Op {
            pub fn name(&self) -> &'static str {
                match self {
                    $(Self::$effect { .. } => stringify!($effect),)*
                    $($(Self::$name { .. } => stringify!($name),)*)*
                }
            }

            /// The register that the instruction writes.
            pub fn output(&self) -> Option<AnyReg> {
                match *self {
                    $(Self::$effect { .. } => None,)*
                    $($(Self::$name { dst, .. } => Some(dst.into()),)*)*
                }
            }

            /// Every operand but the output, with its name.
            pub fn for_each_input(&self, mut visit: impl FnMut(&'static str, Operand)) {
                match *self {
                    $(Self::$effect { $($effect_operand),* } => {
                        $(visit(stringify!($effect_operand), $effect_operand.into());)*
                    })*
                    $($(Self::$name { $($operand,)* .. } => {
                        $(visit(stringify!($operand), $operand.into());)*
                    })*)*
                }
            }
        }
    };
}
for_each_op!(define_op);

impl Op {
    /// Where the instruction may jump.
    pub fn target(mut self) -> Option<Pc> {
        self.target_mut().copied()
    }

    pub(crate) fn target_mut(&mut self) -> Option<&mut Pc> {
        match self {
            Self::Jump { target }
            | Self::JumpIfInt { target, .. }
            | Self::JumpIfFloat { target, .. }
            | Self::NextRecord { target, .. } => Some(target),
            _ => None,
        }
    }

    /// Whether the next instruction may run straight after this one.
    pub fn falls_through(&self) -> bool {
        !matches!(
            self,
            Self::Stop {}
                | Self::Cancel { .. }
                | Self::Jump { .. }
                | Self::CallRoutine { .. }
                | Self::Return {}
                | Self::Resume { .. }
        )
    }

    /// Whether a request with this instruction needs the region's update lock.
    pub fn updates(&self) -> bool {
        matches!(
            self,
            Self::AddField { .. }
                | Self::ChangeField { .. }
                | Self::DeleteField { .. }
                | Self::DeleteEach { .. }
                | Self::InsertField { .. }
                | Self::DeleteRecord { .. }
                | Self::DeleteRecords { .. }
                | Self::FileRecords { .. }
                | Self::StoreRecord {}
        )
    }
}

const _: () = assert!(size_of::<Op>() == 24);
