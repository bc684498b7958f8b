//! Instructions and their operands. Each section is numbered apart, so that any of them can grow at
//! its end without moving the instructions of another.

use m204_store::v1::Collation;
use m204_values::frozen;
use m204_values::frozen::Frozen;
use serde::{Deserialize, Serialize};

use super::images::{Alteration, Showing};
use crate::bytecode;

frozen! {
    struct IntReg(u32) = bytecode::IntReg;
    struct FloatReg(u32) = bytecode::FloatReg;
    struct TextReg(u32) = bytecode::TextReg;
    struct LongReg(u32) = bytecode::LongReg;
    struct Pc(u32) = bytecode::Pc;
    struct ArrayId(u32) = bytecode::ArrayId;
    struct CallId(u32) = bytecode::CallId;
    struct ContextId(u32) = bytecode::ContextId;
    struct CursorId(u16) = bytecode::CursorId;
    struct FieldId(u32) = bytecode::FieldId;
    struct ImageId(u16) = bytecode::ImageId;
    struct NameId(u32) = bytecode::NameId;
    struct PlanId(u32) = bytecode::PlanId;
    struct ProbeId(u32) = bytecode::ProbeId;
    struct PutId(u32) = bytecode::PutId;
    struct QueryId(u32) = bytecode::QueryId;
    struct RoutineId(u32) = bytecode::RoutineId;
    struct ScopeId(u32) = bytecode::ScopeId;
    struct SetId(u32) = bytecode::SetId;
    struct SortingId(u32) = bytecode::SortingId;
    struct ItemId { image: ImageId, item: u16 } = bytecode::ItemId;
    enum AnyReg { Int(IntReg), Float(FloatReg), Text(TextReg), Long(LongReg) } = bytecode::AnyReg;
    enum Comparison {
        Equal, NotEqual, Less, LessOrEqual, Greater, GreaterOrEqual,
    } = bytecode::Comparison;
    enum Event {
        Error, Attention, FindConflict, RecordLockingConflict, FieldConstraintConflict, MissingFile,
        MissingMember,
    } = bytecode::Event;
}

macro_rules! frozen_ops {
    ($($section:ident { $($(#[$meta:meta])* $name:ident($($operand:ident: $type:ty),*),)* })*) => {
        #[derive(Serialize, Deserialize)]
        #[serde(transparent)]
        pub struct Op(StoredOp);

        #[derive(Serialize, Deserialize)]
        enum StoredOp {
            $($section($section),)*
        }

        $(
            // The names are those of the instructions.
            #[allow(clippy::enum_variant_names)]
            #[derive(Serialize, Deserialize)]
            enum $section {
                $($(#[$meta])* $name { $($operand: $type),* },)*
            }
        )*

        impl Frozen for Op {
            type Live = bytecode::Op;

            fn freeze(live: &Self::Live) -> Self {
                Self(match live {
                    $($(bytecode::Op::$name { $($operand),* } => {
                        StoredOp::$section($section::$name { $($operand: <$type>::freeze($operand)),* })
                    })*)*
                })
            }

            fn thaw(self) -> Self::Live {
                match self.0 {
                    $($(StoredOp::$section($section::$name { $($operand),* }) => {
                        bytecode::Op::$name { $($operand: $operand.thaw()),* }
                    })*)*
                }
            }
        }
    };
}

frozen_ops! {
    Effect {
        Stop(),
        Cancel(reason: NameId),
        Jump(target: Pc),
        JumpIfInt(left: IntReg, test: Comparison, right: IntReg, target: Pc),
        JumpIfFloat(left: FloatReg, test: Comparison, right: FloatReg, target: Pc),
        FailAssertion(text: TextReg, cancels: bool),
        CallRoutine(routine: RoutineId),
        Return(),
        Arm(event: Event, routine: RoutineId),
        Disarm(event: Event),
        Resume(retry: bool),
        LeaveUnit(),
        Pause(seconds: IntReg),
        StoreInt(array: ArrayId, index: IntReg, value: IntReg),
        StoreFloat(array: ArrayId, index: IntReg, value: FloatReg),
        StoreText(array: ArrayId, index: IntReg, value: TextReg),
        StoreLong(array: ArrayId, index: IntReg, value: LongReg),
        BindArray(formal: ArrayId, actual: ArrayId),
        StoreIntThrough(reference: IntReg, value: IntReg),
        StoreFloatThrough(reference: IntReg, value: FloatReg),
        StoreTextThrough(reference: IntReg, value: TextReg),
        StoreLongThrough(reference: IntReg, value: LongReg),
        ClearGlobalVariables(),
        ClearGlobalObjects(name: TextReg),
        Prepare(image: ImageId),
        Identify(image: ImageId),
        IntToItem(item: ItemId, index: IntReg, value: IntReg),
        FloatToItem(item: ItemId, index: IntReg, value: FloatReg),
        TextToItem(item: ItemId, index: IntReg, value: TextReg),
        FloatToNamedItem(scope: ScopeId, name: TextReg, value: FloatReg),
        TextToNamedItem(scope: ScopeId, name: TextReg, value: TextReg),
        ShowScreen(image: ImageId, showing: Showing, title: TextReg),
        AlterItem(scope: ScopeId, name: TextReg, alteration: Alteration),
        ClearTags(image: ImageId),
        OpenDataset(name: TextReg, for_input: bool, for_output: bool),
        CloseDataset(name: TextReg),
        ReadImage(image: ImageId, name: TextReg),
        WriteImage(image: ImageId, name: TextReg),
        Find(set: SetId, query: QueryId),
        FindValues(set: SetId, field: FieldId, from: TextReg, to: TextReg, collation: Option<Collation>),
        FilterValues(set: SetId, pattern: TextReg, keep: bool),
        SortValues(set: SetId, collation: Collation, descending: bool),
        SortRecords(set: SetId, sorting: SortingId),
        OrderRecords(set: SetId, sorting: SortingId, from: TextReg, to: TextReg),
        LimitSet(set: SetId, count: IntReg),
        CopySet(set: SetId, source: SetId),
        UniteSet(set: SetId, source: SetId),
        SubtractSet(set: SetId, source: SetId),
        PlaceRecord(set: SetId, cursor: CursorId),
        RemoveRecord(set: SetId, cursor: CursorId),
        ClearSet(set: SetId),
        ReleaseSet(set: SetId),
        ReleaseSets(),
        StartAll(cursor: CursorId),
        StartSet(cursor: CursorId, set: SetId),
        StartRecord(cursor: CursorId, member: IntReg, number: IntReg),
        NextRecord(cursor: CursorId, target: Pc),
        EndLoop(cursor: CursorId),
        AddField(cursor: CursorId, field: FieldId, value: TextReg),
        InsertField(cursor: CursorId, field: FieldId, occurrence: IntReg, value: TextReg),
        ChangeField(cursor: CursorId, field: FieldId, occurrence: IntReg, value: TextReg),
        DeleteField(cursor: CursorId, field: FieldId, occurrence: IntReg),
        DeleteEach(cursor: CursorId, field: FieldId),
        DeleteRecord(cursor: CursorId),
        DeleteRecords(set: SetId),
        FileRecords(set: SetId, field: FieldId, value: TextReg),
        BeginRecord(context: ContextId, member: IntReg),
        StageField(field: FieldId, value: TextReg),
        StoreRecord(),
        Commit(),
        BackOut(),
        Print(value: TextReg),
        PrintLong(value: LongReg),
        PrintPlaced(value: TextReg, at: IntReg, to: IntReg),
        PrintTab(),
        PrintEach(cursor: CursorId, field: FieldId, count: IntReg, at: IntReg, to: IntReg),
        PrintRecord(cursor: CursorId, to_audit: bool),
        EndLine(),
        SkipLines(count: IntReg),
        NewPage(),
        BeginAside(),
        EndAudit(),
        EndHeader(number: u8),
        EndTrailer(number: u8),
        PutAt(stream: u8, column: IntReg, is_relative: bool),
        Output(stream: u8),
        OutputPairs(stream: u8, cursor: CursorId),
        DropOutput(),
        DropCopy(),
        ReportPut(text: TextReg),
        SetReturnCode(value: IntReg),
        Probe(probe: ProbeId),
        ProbeCall(probe: ProbeId),
        ProbeReturn(probe: ProbeId),
        ProbeFind(probe: ProbeId, set: SetId),
        ProbeFound(probe: ProbeId, found: IntReg),
        LongToItem(item: ItemId, index: IntReg, value: LongReg),
        WalkValues(set: SetId, sorting: SortingId, from: TextReg, to: TextReg, limit: IntReg),
    }
    IntOp {
        MoveInt(dst: IntReg, value: IntReg),
        AddInt(dst: IntReg, left: IntReg, right: IntReg),
        SubtractInt(dst: IntReg, left: IntReg, right: IntReg),
        MultiplyInt(dst: IntReg, left: IntReg, right: IntReg),
        RemainderInt(dst: IntReg, left: IntReg, right: IntReg),
        CompareInt(dst: IntReg, left: IntReg, test: Comparison, right: IntReg),
        CompareFloat(dst: IntReg, left: FloatReg, test: Comparison, right: FloatReg),
        CompareText(dst: IntReg, left: TextReg, test: Comparison, right: TextReg),
        CompareLong(dst: IntReg, left: LongReg, test: Comparison, right: LongReg),
        FloatToInt(dst: IntReg, value: FloatReg),
        IntToFixed(dst: IntReg, value: IntReg, places: u8, name: NameId),
        FloatToFixed(dst: IntReg, value: FloatReg, places: u8, name: NameId),
        Length(dst: IntReg, value: TextReg),
        Subscript(dst: IntReg, array: ArrayId, dimension: u8, outer: IntReg, subscript: IntReg),
        LoadInt(dst: IntReg, array: ArrayId, index: IntReg),
        LoadIntThrough(dst: IntReg, reference: IntReg),
        ItemToInt(dst: IntReg, item: ItemId, index: IntReg),
        Matches(dst: IntReg, value: TextReg, pattern: TextReg),
        SetSize(dst: IntReg, set: SetId),
        MemberNamed(dst: IntReg, context: ContextId, name: TextReg),
        RecordNumber(dst: IntReg, cursor: CursorId),
        StoredNumber(dst: IntReg),
        Status(dst: IntReg),
        FieldCount(dst: IntReg, cursor: CursorId, field: FieldId),
        PairsInto(dst: IntReg, cursor: CursorId, names: ArrayId, values: ArrayId, first: IntReg),
        HasOccurrence(dst: IntReg, cursor: CursorId, field: FieldId, occurrence: IntReg),
        FindOccurrence(dst: IntReg, cursor: CursorId, field: FieldId, value: TextReg),
        FieldImageOptions(dst: IntReg, value: TextReg),
        FieldImage(dst: IntReg, cursor: CursorId, plan: PlanId, occurrence: IntReg, options: IntReg, null: TextReg),
        FieldImageByName(dst: IntReg, cursor: CursorId, name: TextReg, occurrence: IntReg, options: IntReg, null: TextReg),
        IsNumber(dst: IntReg, value: TextReg),
        PutText(dst: IntReg, put: PutId, value: TextReg),
        PutNumber(dst: IntReg, put: PutId, value: FloatReg),
        PutField(dst: IntReg, put: PutId, cursor: CursorId, field: FieldId, occurrence: IntReg),
        OutputLength(dst: IntReg, stream: u8),
        OutputColumn(dst: IntReg, stream: u8),
        HasValue(dst: IntReg, set: SetId, index: IntReg),
    }
    FloatOp {
        MoveFloat(dst: FloatReg, value: FloatReg),
        AddFloat(dst: FloatReg, left: FloatReg, right: FloatReg),
        SubtractFloat(dst: FloatReg, left: FloatReg, right: FloatReg),
        MultiplyFloat(dst: FloatReg, left: FloatReg, right: FloatReg),
        DivideFloat(dst: FloatReg, left: FloatReg, right: FloatReg),
        RemainderFloat(dst: FloatReg, left: FloatReg, right: FloatReg),
        RoundFloat(dst: FloatReg, value: FloatReg),
        IntToFloat(dst: FloatReg, value: IntReg, places: u8),
        TextToFloat(dst: FloatReg, value: TextReg),
        FieldNumber(dst: FloatReg, cursor: CursorId, field: FieldId, occurrence: IntReg),
        TextToOperand(dst: FloatReg, value: TextReg),
        LoadFloat(dst: FloatReg, array: ArrayId, index: IntReg),
        LoadFloatThrough(dst: FloatReg, reference: IntReg),
        ItemToFloat(dst: FloatReg, item: ItemId, index: IntReg),
        CallNumber(dst: FloatReg, call: CallId),
        CutFloat(dst: FloatReg, value: FloatReg),
    }
    TextOp {
        MoveText(dst: TextReg, value: TextReg, length: u8),
        Concatenate(dst: TextReg, left: TextReg, right: TextReg),
        FloatToText(dst: TextReg, value: FloatReg, places: Option<u8>),
        FloatToString(dst: TextReg, value: FloatReg, length: u8, places: Option<u8>, name: NameId),
        LoadText(dst: TextReg, array: ArrayId, index: IntReg),
        LoadTextThrough(dst: TextReg, reference: IntReg),
        ItemToText(dst: TextReg, item: ItemId, index: IntReg),
        NamedItemToText(dst: TextReg, scope: ScopeId, name: TextReg),
        FieldValue(dst: TextReg, cursor: CursorId, field: FieldId, occurrence: IntReg),
        OrderingValue(dst: TextReg, cursor: CursorId),
        ValueAt(dst: TextReg, set: SetId, index: IntReg),
        FileName(dst: TextReg, cursor: CursorId),
        StoredFileName(dst: TextReg),
        LongToText(dst: TextReg, value: LongReg, length: u8),
        CallText(dst: TextReg, call: CallId),
    }
    LongOp {
        MoveLong(dst: LongReg, value: LongReg),
        TextToLong(dst: LongReg, value: TextReg),
        ConcatenateLong(dst: LongReg, left: LongReg, right: LongReg),
        LoadLong(dst: LongReg, array: ArrayId, index: IntReg),
        LoadLongThrough(dst: LongReg, reference: IntReg),
        CallLong(dst: LongReg, call: CallId),
        ItemToLong(dst: LongReg, item: ItemId, index: IntReg),
    }
}
