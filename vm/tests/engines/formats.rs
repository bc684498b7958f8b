//! Programs that use constant date formats and edit masks, for which native code has shortcuts.

use proptest::prelude::*;
use proptest::sample::select;

const FORMATS: &[&str] = &[
    "YYYY-MM-DD",
    "YYMMDD",
    "DD/MM/CYY",
    "YYYY.DDD",
    "CYYDDD",
    "DD MON YY",
    "YYYYMMDDHHMISS",
    "Wkd DAY Month ZYY",
];
const MASKS: &[&str] = &["Z,ZZ9.99", "$$$,$$$.$$CR", "-9999V9", "**,***.**", "+++9", "XX-XX"];
const PARAMETERS: &[&str] =
    &["CUSTOM 0", "CUSTOM (1,2)", "DEFCENT 20", "CENTSPLT 40", "CENTSPAN 200"];
const CENTURIES: &[&str] = &["", "", ", 19", ", 1950", ", -20"];

/// Passes real dates, and the same with one byte replaced, through each function.
pub fn format_program() -> impl Strategy<Value = String> {
    let formats = [select(FORMATS), select(FORMATS)];
    let choices = (select(MASKS), select(PARAMETERS), select(CENTURIES), -60_000..60_000, 1..4000);
    (formats, choices).prop_map(|([one, other], (mask, parameter, century, first, step))| {
        format!(
            "RESET {parameter}
            BEGIN
            %I IS FLOAT; %N IS FLOAT
            %D IS STRING LEN 40; %E IS STRING LEN 40
            FOR %I FROM 1 TO 60
                %N = {first} + %I * {step}
                %D = $Sir_NS2Date(%N * 86399, '{one}'); %E = $Sir_ND2Date(%I, '{other}')
                IF $Mod(%I, 2) THEN
                    %D = $Substr(%D, 1, $Mod(%I, 9)) WITH $Substr('039 -', $Mod(%I, 5) + 1, 1) -
                        WITH $Substr(%D, $Mod(%I, 9) + 2)
                END IF
                PRINT $DateChk('{one}', %D) AND $Sir_DateChk('{one}', %D{century})
                PRINT $DateChg('{one}', %D, %N) AND $Sir_DateChg('{one}', %D, %N{century})
                PRINT $DateCnv('{one}', '{other}', %D{century})
                PRINT $Sir_DateCnv('{one}', '{other}', %D{century})
                PRINT $DateDif('{one}', %D, '{other}', %E{century})
                PRINT $DateDif('YYYY-MM-DD', '2026-01-01', '{one}', %D)
                PRINT $Sir_DateDif('{one}', %D, 'YYMMDD', '260101'{century})
                PRINT $Sir_Date2N(%D, '{one}'{century}) AND $Sir_Date2ND(%D, '{one}')
                PRINT $Edit(%N / 7 / %I, '{mask}') AND $Edit(%D, '{mask}', 'L', 'N')
            END FOR
            PRINT %E:StringToDays('{other}')
            END"
        )
    })
}
