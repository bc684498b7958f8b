//! Each rule of the verifier at its boundary: the last program that it allows, and the first that it refuses.

use m204_library::functions::{Function, FunctionRef};
use m204_values::image::{Format, Repetition};
use m204_values::message::Location;

use super::*;
use crate::bytecode::*;

const VARIABLE: IntReg = IntReg(0);
const CONSTANT: IntReg = IntReg(1);
const STORAGE: u32 = 64;

/// One instruction and a `Stop`, with an array of two floats and an image of one short float.
fn program() -> Program {
    let location =
        Location { file: "".into(), line: 1, text: "".into(), range: 0..0, includes: [].into() };
    let format = Format::Float { length: 4 };
    let item = Item { name: "A".into(), format, offset: 16, repetition: None, initial: None };
    Program {
        code: vec![Op::EndLine {}, Op::Stop {}],
        statements: vec![Statement { start: Pc(0), location, is_joint: false }],
        ints: vec![Register::Temporary, Register::Constant(1)],
        floats: vec![Register::Temporary],
        texts: vec![Register::Temporary],
        storage_size: STORAGE,
        arrays: vec![Array {
            name: "%F".into(),
            element: VariableType::Float,
            dimensions: vec![2],
            offset: 0,
            is_formal: false,
        }],
        images: vec![Image {
            name: "X".into(),
            offset: 16,
            length: 4,
            block_end: 20,
            active_flag: 20,
            lengths: 24,
            items: vec![item],
            ..Image::default()
        }],
        scopes: vec![vec![0]],
        ..Program::default()
    }
}

/// With `change` applied, the program must pass for `allowed`, and fail with `reason` for `refused`.
#[track_caller]
fn check<T>(allowed: T, refused: T, reason: &str, change: impl Fn(&mut Program, T)) {
    let [allowed, refused] = [allowed, refused].map(|value| {
        let mut program = program();
        change(&mut program, value);
        program.verify()
    });
    allowed.unwrap();
    let error = refused.unwrap_err().to_string();
    assert!(error.contains(reason), "{error}");
}

#[track_caller]
fn check_op<T>(allowed: T, refused: T, op: impl Fn(T) -> Op) {
    check(allowed, refused, "instruction 0", |program, value| program.code[0] = op(value));
}

fn call(name: &str, arguments: Vec<Option<CallArgument>>) -> Vec<Call> {
    let function = FunctionRef(Function::named(name).unwrap());
    vec![Call { function, arguments, site: CallSite::default(), shortcut: Default::default() }]
}

#[test]
fn control_stays_inside_the_code() {
    check_op(1, 2, |pc| Op::Jump { target: Pc(pc) });
    check(Op::Stop {}, Op::EndLine {}, "no end", |program, last| program.code[1] = last);
    check(1, 2, "outside the code", |program, pc| program.entry = Pc(pc));
    check(1, 2, "outside the code", |program, end| {
        program.routines.push(Routine { name: "S".into(), code: Pc(0)..Pc(end), is_complex: false })
    });
    check(0, 1, "out of order", |program, pc| program.statements[0].start = Pc(pc));
}

#[test]
fn operands_exist_and_constants_are_not_written() {
    check_op(1, 2, |index| Op::MoveInt { dst: VARIABLE, value: IntReg(index) });
    check_op(VARIABLE, CONSTANT, |dst| Op::MoveInt { dst, value: VARIABLE });
    check_op(0, 1, |item| {
        let item = ItemId { image: ImageId(0), item };
        Op::ItemToInt { dst: VARIABLE, item, index: CONSTANT }
    });
    check_op(MAX_PLACES, MAX_PLACES + 1, |places| Op::IntToFloat {
        dst: FloatReg(0),
        value: CONSTANT,
        places,
    });
}

#[test]
fn initial_values_fit_their_registers() {
    for refused in [LARGEST.next_up(), f64::NEG_INFINITY, f64::NAN] {
        check(LARGEST, refused, "cannot hold", |program, value| {
            program.floats.push(Register::Constant(value))
        });
    }
    check(MAX_LENGTH, MAX_LENGTH + 1, "cannot hold", |program, length| {
        program.texts.push(Register::Constant(vec![0; length]))
    });
}

#[test]
fn arrays_lie_inside_the_storage() {
    check(MAX_STORAGE, MAX_STORAGE + 1, "too large", |program, size| program.storage_size = size);
    check(STORAGE - 16, STORAGE - 15, "array %F", |program, at| program.arrays[0].offset = at);
    // The last has 2^64 elements, a count that must not wrap around to 0.
    for refused in [vec![9], vec![0], vec![], vec![1 << 31, 1 << 31, 4]] {
        check(vec![2, 4], refused, "array %F", |program, sizes| {
            program.arrays[0].dimensions = sizes
        });
    }
}

#[test]
fn an_array_is_used_as_its_own_type_and_shape() {
    let (array, index) = (ArrayId(0), CONSTANT);
    let as_float = Op::LoadFloat { dst: FloatReg(0), array, index };
    check_op(as_float, Op::LoadText { dst: TextReg(0), array, index }, |op| op);
    check_op(0, 1, |dimension| Op::Subscript {
        dst: VARIABLE,
        array,
        dimension,
        outer: index,
        subscript: index,
    });
    check(true, false, "instruction 0", |program, is_formal| {
        program.arrays.push(Array { is_formal, ..program.arrays[0].clone() });
        program.code[0] = Op::BindArray { formal: ArrayId(1), actual: array };
    });
}

#[test]
fn images_lie_inside_the_storage_and_items_inside_their_image() {
    let check = |allowed, refused, change: fn(&mut Image, u32)| {
        check(allowed, refused, "image X", |program, value| change(&mut program.images[0], value))
    };
    check(STORAGE, STORAGE + 1, |image, end| image.block_end = end);
    check(20, 19, |image, end| image.block_end = end);
    check(STORAGE - 1, STORAGE, |image, at| image.active_flag = at);
    check(STORAGE - 24, STORAGE - 23, |image, at| image.lengths = at);
    check(0, u32::MAX, |image, at| image.lengths = at);
    check(16, 15, |image, at| image.items[0].offset = at);
    check(16, 17, |image, at| image.items[0].offset = at);
    check(4, 5, |image, length| image.items[0].initial = Some(vec![0; length as usize]));
    for refused in [0, 2, u32::MAX] {
        check(1, refused, |image, count| {
            image.items[0].repetition = Some(Repetition { count, stride: 4 })
        });
    }
}

#[test]
fn tables_refer_to_entries_that_exist() {
    check(0, 1, "table of images", |program, image| program.scopes[0].push(image));
    check(0..1, 0..2, "table of images", |program, block| program.global_images.push(block));
    check(0, 1, "missing item", |program, item| {
        let (moves, unmapped, absent) = Default::default();
        let plan = Plan { image: 0, occurrence_item: Some(item), moves, unmapped, absent };
        program.plans.push(vec![plan]);
    });
}

#[test]
fn a_function_gets_the_arguments_and_gives_the_result_that_it_declares() {
    let register = |register: AnyReg| Some(CallArgument::Register(register));
    let text = register(TextReg(0).into());
    let wrong = [register(FloatReg(0).into()), register(TextReg(1).into()), None];
    for refused in wrong.map(|argument| vec![argument]).into_iter().chain([vec![], vec![text; 2]]) {
        check(vec![text], refused, "wrong arguments", |program, arguments| {
            program.calls = call("$C2X", arguments)
        });
    }
    let as_text = Op::CallText { dst: TextReg(0), call: CallId(0) };
    let as_number = Op::CallNumber { dst: FloatReg(0), call: CallId(0) };
    check(as_text, as_number, "instruction 0", |program, op| {
        (program.calls, program.code[0]) = (call("$C2X", vec![text]), op)
    });
}
