//! What native code assumes or remembers never shows, whatever happens in the middle of a loop.

use m204_vm::Engine;

use crate::common::{file, fresh, output};

fn assert_prints(source: &str, expected: &str) {
    for engine in [Engine::Interpreter, Engine::Auto, Engine::Jit] {
        assert_eq!(output(&mut fresh(engine), source), expected, "{engine}");
    }
}

#[test]
fn a_string_that_is_kept_as_a_number_is_spelt_for_whatever_reads_it() {
    let source = file("F", &["K (KEY)"])
        + "BEGIN
        STORE RECORD; K = 300; END STORE
        STORE RECORD; K = 600; END STORE
        %UNTOUCHED = '007'
        FOR %I FROM 1 TO 900
            %KEY = %I + %UNTOUCHED - 7
            %COPY = %KEY
            A: FIND ALL RECORDS FOR WHICH K = %KEY; END FIND
            C: COUNT RECORDS IN A
            %FOUND = %FOUND + COUNT IN C
            %DIGITS = %DIGITS + $Len(%COPY)
            IF %I GT 900 THEN %UNTOUCHED = %I + 1
            END IF
        END FOR
        PRINT %FOUND AND %DIGITS AND %COPY AND %UNTOUCHED AND %I
        END";
    assert_prints(&source, "2 2592 900 007 901\n");
}

#[test]
fn a_sum_of_a_field_follows_its_values_as_they_gain_digits() {
    let values = ["12", "1234.5", "99.95", "-0.0625", "1E3", "NONE", "0.1234567", "12"];
    let stores = values.map(|value| {
        format!("REPEAT 400 TIMES; STORE RECORD; N = '{value}'; END STORE; END REPEAT\n")
    });
    let source = format!(
        "{}BEGIN\n{}END\nBEGIN; %SUM IS FLOAT\nFR; %SUM = %SUM + N; END FOR\nPRINT %SUM\nEND",
        file("F", &["N"]),
        stores.concat()
    );
    assert_prints(&source, "943404.38268\n");
}

#[test]
fn a_sum_that_would_overflow_is_harmless_where_it_is_skipped() {
    let source = "BEGIN; %I IS FIXED; %COUNT IS FIXED; %BIG IS FIXED; %SUM IS FLOAT; %LAST IS FIXED
        %BIG = 2147483000
        FOR %I FROM 1 TO 2000
            IF $Mod(%I, 3) EQ 0 THEN %SUM = %SUM + 0.25; %LAST = %I
            END IF
            IF %I LE 647 THEN %COUNT = %COUNT + 1; %BIG = %BIG + 1
            END IF
        END FOR
        PRINT %SUM AND %LAST AND %COUNT AND %BIG
        END";
    assert_prints(source, "166.5 1998 647 2147483647\n");
}

#[test]
fn field_image_sees_each_record_and_each_change_to_it() {
    // The second record is wide, and the third has more occurrences of one field than of the other.
    let source = file("F", &["A", "B"])
        + "BEGIN; %I IS FIXED
        FOR %R FROM 0 TO 2
            STORE RECORD; END STORE
            FRN %R
                FOR %I FROM 1 TO 300 + (%R EQ 1) * 7700; ADD A = %I; ADD B = %R; END FOR
                IF %R EQ 2 THEN ADD A = 0
                END IF
            END FOR
        END FOR
        END
        BEGIN; %I IS FIXED; %SUM IS FLOAT
        IMAGE X NAMESAVE; A IS PACKED LEN 4; B IS FLOAT LEN 8; END IMAGE
        PREPARE X
        FOR EACH RECORD
            FOR %I FROM 0 TO 300
                IF $Field_Image('X', %I) THEN %SUM = %SUM + %X:A + %X:B
                END IF
            END FOR
            PRINT %SUM
        END FOR
        %SUM = 0
        FOR EACH RECORD
            FOR %I FROM 1 TO 299
                IF $Field_Image('X', %I) THEN %SUM = %SUM + %X:B
                END IF
                IF %I EQ 280 THEN CHANGE B(281) TO 1000
                END IF
            END FOR
            PRINT %SUM
        END FOR
        END";
    assert_prints(&source, "45150\n90600\n136350\n1000\n2298\n3894\n");
}
