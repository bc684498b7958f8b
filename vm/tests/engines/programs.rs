//! Generators of valid programs that end.

use std::fmt::Write;

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;

use crate::common::file;
use crate::values::{format, magnitude, numeral, text};

const ITEMS: [&str; 4] = ["A", "B", "C", "D"];

const DECLARATIONS: &str = "%F IS FLOAT
    %G IS FLOAT COMMON
    %I IS FIXED
    %J IS FIXED INITIAL(2)
    %M IS FIXED DP 2
    %T IS FIXED DP 7
    %S IS STRING LEN 8
    %U IS STRING LEN 40 DP *
    %L IS STRING LEN 255 DP 3
    %FA IS FLOAT ARRAY(3)
    %IA IS FIXED DP 1 ARRAY(2,3)
    %SA IS STRING LEN 5 ARRAY(3)
";

/// Parameters that may refer to each other and to a COMMON variable, nested calls, and recursion.
const SUBROUTINES: &str = "SUBROUTINE MIX(%X IS FLOAT OUTPUT, %Y IS FIXED OUTPUT, %Z IS STRING LEN 9, %W IS FLOAT ARRAY(*))
        %G IS FLOAT COMMON
        %G = %G + 1
        %X = %X + %Z
        %Y = $Mod(%G + %Y, 1000)
        %W(2) = %G - %X
    END SUBROUTINE
    BUMP: SUBROUTINE
        %I = $Mod(%I + 1, 5)
        CALL MIX(%G, %J, %I, %FA)
    END SUBROUTINE
    NEST: SUBROUTINE
        CALL BUMP
        IF %I GT 0 THEN
            CALL NEST
        END IF
        %M = %M + 0.25
    END SUBROUTINE
";

const PLACES: &[&str] = &[
    "%F",
    "%G",
    "%I",
    "%J",
    "%M",
    "%T",
    "%S",
    "%U",
    "%L",
    "%FA($Mod($Len(%S), 3) + 1)",
    "%FA(2)",
    "%IA(2, $Mod($Len(%U), 3) + 1)",
    "%SA(1)",
    "%X:A",
    "%X:B",
    "%X:C",
    "%X:D",
];

/// Image X with the four items and a number, and the statement that prints all its bytes.
fn image(formats: &[(String, usize)]) -> (String, String) {
    let mut source = String::from("IMAGE X NAMESAVE\n");
    ITEMS
        .iter()
        .zip(formats)
        .for_each(|(name, (format, _))| writeln!(source, "{name} IS {format}").unwrap());
    source += "IMAGE RAW\n";
    let mut dump = String::from("PRINT 'BYTES'");
    for (name, (_, length)) in ITEMS.iter().zip(formats) {
        writeln!(source, "{name} IS STRING LEN {length} NO STRIP").unwrap();
        (1..=*length).step_by(100).for_each(|start| {
            write!(dump, " AND $C2X($Substr(%RAW:{name}, {start}, 100))").unwrap()
        });
    }
    (source + "END IMAGE\nPREPARE X\nIDENTIFY RAW\n", dump + "\n")
}

/// A file whose field codes span three groups of the record directory, with some records.
fn records() -> impl Strategy<Value = String> {
    let whole_groups = vec([text(), text(), text(), text()], 0..5).prop_map(|groups| {
        groups.into_iter().flat_map(|group| ITEMS.into_iter().zip(group)).collect::<Vec<_>>()
    });
    let pairs = prop_oneof![8 => whole_groups, 1 => vec((select(&ITEMS[..]), text()), 0..8)];
    (vec(pairs, 1..12), [0..2_usize, 0..34, 0..34, 0..2]).prop_map(|(records, gaps)| {
        let mut fields = Vec::new();
        for (name, gap) in ITEMS.into_iter().zip(gaps) {
            fields
                .extend((0..gap).map(|filler| format!("{name}{filler}")).chain([name.to_owned()]));
        }
        let mut source =
            file("F", &fields.iter().map(String::as_str).collect::<Vec<_>>()) + "BEGIN\n";
        for (number, pairs) in records.iter().enumerate() {
            writeln!(source, "ST\nEND STORE\nFRN {number}").unwrap();
            pairs
                .iter()
                .for_each(|(field, value)| writeln!(source, "ADD {field} = '{value}'").unwrap());
            source += "END FOR\n";
        }
        source + "END\n"
    })
}

fn expression() -> impl Strategy<Value = String> {
    const OPERATORS: &[&str] = &[
        "+", "+", "-", "-", "*", "/", "WITH", "EQ", "NE", "LT", "LE", "GT", "GE", "AND", "OR",
        "ANDIF", "ORIF",
    ];
    let leaf = prop_oneof![
        6 => select(PLACES).prop_map(str::to_owned),
        3 => magnitude(),
        2 => text().prop_map(|text| format!("'{text}'")),
        1 => "[A-D](\\(%J\\))?( IS PRESENT)?",
    ];
    leaf.prop_recursive(3, 10, 2, |inner| {
        prop_oneof![
            8 => (inner.clone(), select(OPERATORS), inner.clone()).prop_map(|(left, operator, right)| format!("({left} {operator} {right})")),
            2 => (select(&["-", "NOT ", "$Len", "$C2X"][..]), inner.clone()).prop_map(|(operator, operand)| format!("({operator}({operand}))")),
            2 => (select(&["$Mod", "$Substr"][..]), inner.clone(), inner).prop_map(|(name, left, right)| format!("{name}({left}, {right})")),
        ]
    })
}

fn statements() -> impl Strategy<Value = String> {
    let simple = prop_oneof![
        30 => (select(PLACES), expression()).prop_map(|(place, value)| format!("{place} = {value}\nPRINT {place}\n")),
        4 => expression().prop_map(|value| format!("PRINT ({value})\n")),
        4 => expression().prop_map(|number| format!("PRINT $Field_Image('X', $Mod({number}, 4), 'NoPartCan')\n")),
        3 => ("(ADD [A-D] =|CHANGE [A-D](\\(2\\))? TO)", expression()).prop_map(|(update, value)| format!("{update} ({value})\n")),
        3 => "(DELETE [A-D]|COMMIT|BACKOUT|PAI)\n",
        4 => (select(PLACES), select(PLACES), expression()).prop_map(|(first, second, value)| format!("CALL MIX({first}, {second}, {value}, %FA)\nPRINT {first} AND {second}\n")),
        2 => "CALL (BUMP|NEST)\n",
        1 => expression().prop_map(|condition| format!("IF {condition} THEN\nLOOP END\nEND IF\n")),
        1 => expression().prop_map(|condition| format!("IF {condition} THEN\nJUMP TO NEXT\nEND IF\n")),
    ];
    let block = simple.prop_recursive(2, 12, 4, |inner| {
        let body = vec(inner, 1..4).prop_map(|lines| lines.concat()).boxed();
        prop_oneof![
            (expression(), body.clone(), body.clone()).prop_map(
                |(condition, first, second)| format!(
                    "IF {condition} THEN\n{first}ELSE\n{second}END IF\n"
                )
            ),
            (expression(), body.clone()).prop_map(|(count, body)| format!(
                "REPEAT $Mod({count}, 4) TIMES\n{body}END REPEAT\n"
            )),
            (expression(), body)
                .prop_map(|(number, body)| format!("FRN $Mod({number}, 5)\n{body}END FOR\n")),
        ]
    });
    vec(block, 1..8).prop_map(|lines| lines.concat())
}

pub fn any_program() -> impl Strategy<Value = String> {
    (records(), vec(format(), 4), statements()).prop_map(|(records, formats, body)| {
        let (image, dump) = image(&formats);
        format!("{records}BEGIN\n{DECLARATIONS}{image}FOR EACH RECORD\n{body}NEXT: {dump}END FOR\n{SUBROUTINES}END\nBEGIN\nFR\nPAI\nEND\n")
    })
}

pub fn field_image_program() -> impl Strategy<Value = String> {
    let arguments = "'X(:D)?', %I, ('NoPartCan'|'NoPartCan'|%OPTIONS|)(, 'NONE'|, %NULL|, '1'||)";
    (records(), records(), "(|DELETE FIELD B\n)", vec(format(), 4), arguments).prop_map(
        |(first, second, lack, formats, arguments)| {
            // The members give the fields different codes, and the second may lack one.
            let second = second.replace("FILE F\n", "FILE G\n").replace("OPEN F\n", "OPEN G\n");
            let records =
                format!("{first}{second}{lack}CREATE GROUP BOTH FROM F, G\nEND\nOPEN BOTH\n");
            let (image, dump) = image(&formats);
            format!(
                "{records}BEGIN\n%I IS FIXED\n{image}%OPTIONS = 'NoPartCan'\n%NULL = 'NONE'
            FOR EACH RECORD
                FOR %I FROM 5 TO 0 BY -1
                    PRINT $Field_Image({arguments}) AND %X:A AND %X:B AND %X:C AND %X:D
                    PRINT %X:A + 0 AND %X:B + 0 AND A(%I) + 0 AND B(%I) * 2 AND C(%I)
                    %X:C = D(%I)
                    PRINT (%X:C EQ 'A') AND (%X:C NE '') AND (%X:C EQ 'NONE') AND (D(%I) EQ 'NONE')
                    {dump}
                END FOR
            END FOR\nEND\n"
            )
        },
    )
}

/// Every pair of some numbers, through every operator and into every kind of target.
pub fn arithmetic_program() -> impl Strategy<Value = String> {
    (vec(numeral(), 12), vec(format(), 4)).prop_map(|(numbers, formats)| {
        let (image, dump) = image(&formats);
        let mut source = format!("BEGIN\n{DECLARATIONS}{image}%N IS FLOAT ARRAY(12)\n%R IS FLOAT\n");
        (1..).zip(numbers).for_each(|(at, number)| writeln!(source, "%N({at}) = {number}").unwrap());
        source += "FOR %P FROM 1 TO 12\nFOR %Q FROM 1 TO 12\n%F = %N(%P)\n%G = %N(%Q)\n";
        for value in ["%F + %G", "%F - %G", "%F / 3 + %G", "%F * %G", "%F / %G", "%F * %G / %G", "$Mod(%F, %G)"] {
            // Equal digits could hide floats that differ in their last bit.
            writeln!(source, "%R = {value}\n%U = %R\nPRINT %R AND (%R EQ %U) AND (%R LT {value})").unwrap();
        }
        source += "%I = %F * %G / %G\n%M = %F / 7 * 7\n%T = %F\n%J = %G\n%X:A = %F * %G / %G\n%X:B = %F\n%X:C = %I\n%X:D = %M\n";
        source + "PRINT %I AND %M AND %T AND $Mod(%I, %J) AND %I * %J AND %I - %J\n" + &dump + "END FOR\nEND FOR\nEND\n"
    })
}

/// Reads items from bytes that are nearly valid.
pub fn raw_bytes_program() -> impl Strategy<Value = String> {
    (format(), vec((numeral(), 0..31_usize, any::<u8>()), 6)).prop_map(|((format, length), damages)| {
        let requests = damages.into_iter().map(|(number, at, byte)| {
            format!(
                "BEGIN\nIMAGE X\nA IS {format}\nB IS BINARY LEN 1 UNSIGNED AT {}\nEND IMAGE\nPREPARE X
                %X:A = {number}\n%X:B = {byte}\nPRINT %X:A AND %X:A + 0\nEND\n",
                length - at % length
            )
        });
        requests.collect()
    })
}

/// Amounts that begin as whole counts of some decimal, and in a loop grow until they are not.
pub fn counting_program() -> impl Strategy<Value = String> {
    const VARIABLES: &[&str] = &["%A", "%B", "%C", "%D", "%E"];
    const CONSTANTS: &[&str] = &[
        "0",
        "1",
        "2",
        "7",
        "8",
        "100",
        "0.5",
        "0.03",
        "4.95",
        "1000",
        "48271",
        "99999999999",
        "9999999999999.99",
        "0.000999",
        "(-3)",
    ];
    const SUMS: &str =
        "(%[AB] = %[ABC] [-+] (1|%[CD]|4[.]95)\n){1,2}|%[AB] = 7\n|%I = %I [+] (1|2000000000)\n";
    const OTHERS: &str = "%[IMSTR]|%X:[AB]|%N[(][12][)]";
    let leaf = prop_oneof![6 => select(VARIABLES).prop_map(str::to_owned), 4 => select(CONSTANTS).prop_map(str::to_owned), 4 => OTHERS];
    let value = leaf.prop_recursive(2, 6, 2, |inner| {
        prop_oneof![
            8 => (inner.clone(), "[-+*-+]", inner.clone()).prop_map(|(left, operator, right)| format!("({left} {operator} {right})")),
            2 => (inner.clone(), "100|8|1000|3|12|1200|0[.]5|1[.]07").prop_map(|(left, right)| format!("({left} / {right})")),
            2 => (inner.clone(), inner.clone()).prop_map(|(left, right)| format!("$Mod({left}, {right})")),
            1 => ("Min|Max", inner.clone(), inner.clone()).prop_map(|(name, left, right)| format!("${name}({left}, {right})")),
            1 => inner.clone().prop_map(|value| format!("$Abs({value})")),
            3 => (inner, 0..4).prop_map(|(value, places)| format!("$Round({value}, {places})")),
        ]
    });
    let line = prop_oneof![
        6 => (select(VARIABLES), value.clone()).prop_map(|(place, value)| format!("{place} = {value}\n")),
        5 => ("%[IMSTRV]|%X:[ABCD]|%N[(][12][)]", value.clone()).prop_map(|(place, value)| format!("{place} = {value}\n")),
        1 => "%V = %[ST]\n|%S = '0*7'\n|CALL SCALE[(]%R[)]\n|%M = %M [+-] %M [*] %I / (3|100|1200)\n",
        3 => (value.clone(), [SUMS; 3], 0..4_usize).prop_map(|(test, [first, second, third], form)| {
            let (elseif, otherwise) = (format!("ELSEIF %B LT %A THEN\n{second}"), format!("ELSE\n{third}"));
            let rest = ["", &elseif, &otherwise, &(elseif.clone() + &otherwise)][form].to_owned();
            format!("IF {test} GT 9 THEN\n{first}{rest}END IF\n")
        }),
        2 => (value.clone(), "EQ|LT|GE", value.clone(), value).prop_map(|(left, test, right, other)| {
            format!("IF {left} {test} {right} THEN\n%E = ({left} ANDIF {other}) + {other}\nEND IF\n")
        }),
    ];
    let start = prop_oneof![4 => "-?[0-9]{1,4}(\\.[0-9]{1,3})?", 1 => numeral()];
    (vec(start, 10), vec(format(), 4), vec(line, 1..7)).prop_map(|(starts, formats, lines)| {
        let ((image, dump), body) = (image(&formats), lines.concat());
        let mut source = format!("BEGIN\nVARIABLES ARE FLOAT\n%I IS FIXED\n%M IS FIXED DP 2\n%U IS STRING LEN 120 DP *\n%S IS STRING LEN 20\n%T IS STRING LEN 9 DP 2\n%V IS STRING LEN 20 DP *\n%N IS FLOAT ARRAY(2)\n{image}");
        for starts in starts.chunks(VARIABLES.len()) {
            VARIABLES.iter().zip(starts).for_each(|(name, start)| writeln!(source, "{name} = {start}").unwrap());
            source += "CALL RUN\n";
        }
        source + &format!("RUN: SUBROUTINE\nREPEAT 12 TIMES\n{body}%U = %A\nPRINT %A AND %A EQ %U AND %B AND %C AND %D AND %E AND %I AND %M AND %R AND %T AND %N(1) AND %N(2)\n{dump}END REPEAT\nPRINT %S AND %V\nEND SUBROUTINE\nSUBROUTINE SCALE(%X IS FLOAT OUTPUT)\n%X = %X * 1.5 + 1\nEND SUBROUTINE\nEND\n").replace("%A EQ %U", "(%A EQ %U)")
    })
}

/// Products and quotients of many amounts, cut and rounded. Round rates and divisors make many of the
/// true results fall exactly on a cent or on a half.
pub fn money_program() -> impl Strategy<Value = String> {
    const FORMULAS: &[&str] = &[
        "%A * %R / DIVISOR",
        "%A / DIVISOR",
        "%A * %R * %Q / 100 / DIVISOR",
        "%B + %A * %R",
        "%B - %A * %Q",
        "%A * %Q + %B * %Q",
        "%A * %R * %R",
    ];
    let sizes =
        ("-?[1-9]0{0,9}", "1|10|100|1000", "1|5|25|125", "2|3|8|12|100|365|1200|0[.]8|1[.]25");
    (select(FORMULAS), sizes, 0..5, 1..2_000_000_000).prop_map(|(formula, (size, unit, step, divisor), places, seed)| {
        let formula = formula.replace("DIVISOR", &divisor);
        format!(
            "BEGIN\nVARIABLES ARE FLOAT\n%M IS FIXED DP {places}\n%S IS STRING LEN 30 DP {places}\n%SEED = {seed}
            REPEAT 200 TIMES
                %SEED = $Mod(%SEED * 48271, 2147483647)
                %A = ($Mod(%SEED, 10000) - $Mod(%SEED, {size})) / 100
                %B = $Mod(%SEED * 7, {size}) / 100
                %R = $Mod(%SEED, 41) * {step} / {unit}
                %Q = $Mod(%SEED, 13)
                %C = $Round({formula}, {places})\n%D = {formula}\n%S = {formula}\n%M = {formula}
                PRINT %C AND %D AND %S AND %M
            END REPEAT\nEND\n"
        )
    })
}

/// Every pair of some strings, whose lengths lie around those that are handled inline.
pub fn string_program() -> impl Strategy<Value = String> {
    let string = prop_oneof![4 => "[AB]{0,3}", 2 => "A{0,30}[AB1a]{0,4}", 2 => "A{30,33}B?", 1 => "[AB]{220,226}", 1 => "A{250,255}"];
    (vec(string, 8), "-1|0|1|2|2[.]5|31|32|33|223|224|225|256", "-1|0|1|31|32|33|300").prop_map(|(strings, start, length)| {
        let mut source = String::from("BEGIN\nVARIABLES ARE STRING LEN 255\n%T IS STRING LEN 255 ARRAY(8)\n%S IS STRING LEN 33\n%F IS FLOAT\n%G IS FLOAT\n");
        (1..).zip(strings).for_each(|(at, string)| writeln!(source, "%T({at}) = '{string}'").unwrap());
        source + &format!(
            "%F = {start}\n%G = {length}\nFOR %P FROM 1 TO 8\nFOR %Q FROM 1 TO 8\n%A = %T(%P)\n%B = %T(%Q)
            PRINT (%A LT %B) AND (%A EQ %B) AND (%A GE %B) AND $Index(%A, %B) AND $Index(%A, 'B') AND $Index(%A, %B, %F)
            PRINT $Substr(%A, %F) AND $Substr(%A, %F, %G) AND $Substr(%B, $Len(%A), 2)
            %C = %A WITH %B\n%S = %B WITH '/' WITH %A\n%A = %A WITH %B\n%B = %S WITH %B\nCALL SWAP(%A, %S)
            %C = $Substr(%C, 2)\nPRINT %A AND %B AND %C AND %S\nEND FOR\nEND FOR
            SUBROUTINE SWAP(%X IS STRING LEN 255 OUTPUT, %Y IS STRING LEN 33 OUTPUT)
            %Z IS STRING LEN 255\n%Z = %X\n%X = %Y\n%Y = %Z\nEND SUBROUTINE\nEND\n"
        )
    })
}
