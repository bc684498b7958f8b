//! Generated programs give the same output, messages and image bytes on every engine.

#[path = "../common/mod.rs"]
mod common;
mod formats;
mod guesses;
mod kept;
mod programs;
mod values;

use common::{fresh, run, seeded};
use m204_vm::{Engine, Severity};
use proptest::prelude::*;

fn engines_agree(source: &str, other: Engine) -> Result<(), TestCaseError> {
    let [interpreted, native] =
        [Engine::Interpreter, other].map(|engine| run(&mut fresh(engine), source));
    let error = interpreted.messages.iter().find(|message| message.severity() == Severity::Error);
    prop_assert!(error.is_none(), "the generator made a wrong program: {}", error.unwrap());
    let difference = interpreted
        .output
        .lines()
        .zip(native.output.lines())
        .enumerate()
        .find(|(_, (left, right))| left != right);
    prop_assert_eq!(difference, None);
    prop_assert_eq!(
        interpreted.messages.iter().zip(&native.messages).find(|(left, right)| left != right),
        None
    );
    prop_assert!(interpreted == native, "one engine stopped early");
    Ok(())
}

proptest! {
    #![proptest_config(seeded(120))]

    #[test]
    fn on_any_program(source in programs::any_program()) {
        engines_agree(&source, Engine::Jit)?;
    }

    #[test]
    fn on_field_image_with_any_layout(source in programs::field_image_program()) {
        engines_agree(&source, Engine::Jit)?;
    }

    #[test]
    fn on_arithmetic_at_the_edges_of_the_fast_paths(source in programs::arithmetic_program()) {
        engines_agree(&source, Engine::Jit)?;
    }

    #[test]
    fn on_amounts_that_are_kept_as_counts(source in programs::counting_program()) {
        engines_agree(&source, Engine::Jit)?;
    }

    #[test]
    fn on_money_that_is_cut_and_rounded(source in programs::money_program()) {
        engines_agree(&source, Engine::Jit)?;
    }

    #[test]
    fn on_strings_of_any_length(source in programs::string_program()) {
        engines_agree(&source, Engine::Jit)?;
    }

    #[test]
    fn on_items_with_any_bytes(source in programs::raw_bytes_program()) {
        engines_agree(&source, Engine::Jit)?;
    }
}

proptest! {
    #![proptest_config(seeded(30))]

    #[test]
    fn on_constant_formats_and_masks(source in formats::format_program()) {
        engines_agree(&source, Engine::Jit)?;
    }
}

#[test]
fn when_a_hot_loop_is_too_long_for_one_piece() {
    let body: String = (0..900)
        .map(|n| format!("IF %I GT {} THEN\n%S = %S + {n}\nEND IF\n", 3000 + n * 4))
        .collect();
    let source = format!(
        "BEGIN\n%I IS FIXED\n%S IS FIXED\nFOR %I FROM 1 TO 6100\n{body}END FOR\nPRINT %S AND %I\nEND"
    );
    let sum: i64 = (0..900).map(|n| n * (6100 - 3000 - n * 4).max(0)).sum();
    for engine in [Engine::Auto, Engine::Jit] {
        assert_eq!(common::output(&mut fresh(engine), &source), format!("{sum} 6101\n"));
    }
}

#[test]
fn when_native_code_is_entered_in_the_middle_of_loops() {
    let source = common::file("F", &["N"])
        + "BEGIN
        %I IS FIXED
        %SUM IS FLOAT
        %A IS FIXED ARRAY(7000)
        FOR %I FROM 1 TO 8000
            STORE RECORD
                N = (%I / 4)
            END STORE
        END FOR
        COMMIT
        FOR EACH RECORD
            REPEAT 2 TIMES
                %SUM = %SUM + N
            END REPEAT
            IF $Mod(*RECORD, 1000) EQ 0 THEN
                PRINT %SUM
            END IF
            %A(*RECORD + 1) = 1
        END FOR
        END";
    engines_agree(&source, Engine::Auto).unwrap();
}

#[test]
fn when_what_a_hot_loop_was_compiled_for_changes() {
    let source = common::file("F", &["A.N", "B.N", "C.N"])
        + "BEGIN
        VARIABLES ARE FLOAT
        %NAME IS STRING LEN 9
        IMAGE X NAMESAVE
            N IS PACKED LEN 4 DP 1
        END IMAGE
        PREPARE X
        STORE RECORD; A.N = 1; B.N = 20.5; C.N = 300; END STORE
        %STEP = 1
        FOR %ROUND FROM 1 TO 6
            FOR EACH RECORD
                FOR %I FROM 1 TO 4000
                    %NAME = 'X ' WITH $Substr('ABC', 1 + $Mod(%I, %ROUND + 1), 1) WITH '.'
                    %SUM = %SUM + %STEP * $Field_Image(%NAME, 1, 'NoMissCan') + %X:N
                END FOR
            END FOR
            PRINT %SUM
            %STEP = %STEP / 4 + (%ROUND EQ 5) * 3E11
        END FOR
        END";
    engines_agree(&source, Engine::Auto).unwrap();
}

#[test]
fn when_calls_and_on_units_run_in_hot_loops() {
    let long_body = "%N = %N + 1\n".repeat(1200);
    let source = common::file("F", &["K (UNIQUE)"])
        + &format!(
            "BEGIN
            %I IS FIXED
            %N IS FIXED
            %CLASHES IS FIXED
            ON FIELD CONSTRAINT CONFLICT
                CALL ADD(%CLASHES, 1)
                BYPASS
            END ON
            FOR %I FROM 1 TO 7000
                STORE RECORD
                    K = ($Mod(%I, 5000))
                END STORE
                CALL LONG
            END FOR
            PRINT %CLASHES AND %N
            LONG: SUBROUTINE
                {long_body}
            END SUBROUTINE
            SUBROUTINE ADD(%TO IS FIXED OUTPUT, %BY IS FIXED)
                %TO = %TO + %BY
            END SUBROUTINE
            END"
        );
    for engine in [Engine::Auto, Engine::Jit] {
        assert_eq!(common::output(&mut fresh(engine), &source), "2000 8400000\n");
    }
}

#[test]
fn a_panic_reaches_the_caller_on_each_engine() {
    struct Faulty;
    impl m204_vm::Console for Faulty {
        fn print(&mut self, _: &str) -> std::io::Result<()> {
            panic!("the console is faulty")
        }

        fn message(&mut self, _: &m204_vm::Message) {}
    }
    for engine in common::ENGINES {
        let run = || common::fresh(engine).run(&common::job("B;PRINT 1;END"), &mut Faulty);
        let payload = std::panic::catch_unwind(run).unwrap_err();
        assert_eq!(payload.downcast_ref(), Some(&"the console is faulty"));
    }
}
