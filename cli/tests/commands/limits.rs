//! What happens past each limit, under a cap of 2 GiB on the process's data, and on Ctrl-C.

use std::io::{BufRead, BufReader};
use std::process::Command;

use crate::common::{folder_with, m204, start};

const FILE: &str = "CREATE FILE F\nEND\nOPEN F\nINITIALIZE\nDEFINE FIELD A (KEY)\nDEFINE FIELD T\n";
const COUNT: &str = "OPEN F\nBEGIN\nFIND AND PRINT COUNT\nEND FIND\nEND\n";
const NEXT_REQUEST: &str = "BEGIN\nPRINT 'NEXT'\nEND\n";
/// A depth that would overflow the stack of any code that recursed on it.
const MANY: usize = 50_000;

fn request(body: &str) -> String {
    format!("BEGIN\n{body}\nEND\n")
}

fn nested(opening: &str, inside: &str, closing: &str, depth: usize) -> String {
    format!("{}{inside}{}", opening.repeat(depth), closing.repeat(depth))
}

fn numbered(count: usize, lines: impl Fn(usize) -> String) -> String {
    (0..count).map(lines).collect()
}

/// The return code, the output and the messages.
fn capped(options: &str, job: &str) -> (Option<i32>, String, String) {
    let folder = folder_with(&[("job.m204", job)]);
    let script = format!("ulimit -d 2097152 && exec \"$0\" run {options} job.m204");
    let mut shell = Command::new("sh");
    shell.args(["-c", &script, env!("CARGO_BIN_EXE_m204")]).current_dir(folder.path());
    let output = shell.output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    (output.status.code(), text(output.stdout), text(output.stderr))
}

#[track_caller]
fn assert_refused(options: &str, job: &str, cause: &str) {
    let (code, output, messages) = capped(options, &format!("{job}{NEXT_REQUEST}"));
    let shown: String = messages.chars().take(600).collect();
    assert!(messages.contains(cause), "no `{cause}` in {shown}");
    assert_eq!((code, &*output), (Some(4), "NEXT\n"), "{shown}");
}

#[test]
fn nesting_has_limits() {
    let expression = "an expression nests at most 100 deep";
    let operators = "a statement has at most 1000 operators";
    for (body, cause) in [
        (format!("%X = {}", nested("(", "1", ")", MANY)), expression),
        (format!("%X = {}", nested("$ABS(", "1", ")", MANY)), expression),
        (format!("%X = {}", nested("- ", "1", "", MANY)), expression),
        (format!("IF {} THEN\nEND IF", nested("NOT ", "1", "", MANY)), expression),
        (format!("X: FD {}\nEND FIND", nested("(", "A = 1", ")", MANY)), expression),
        (format!("%X = 1{}", " + %Y".repeat(MANY)), operators),
        (format!("%X = 'A'{}", ":LENGTH".repeat(MANY)), operators),
        (nested("IF 1 THEN\n", "", "END IF\n", 1001), "blocks nest at most 1000 deep"),
    ] {
        assert_refused("", &format!("{FILE}{}", request(&body)), cause);
    }
}

#[test]
fn all_that_is_within_the_limits_runs() {
    for body in [
        format!("PRINT {}", nested("(", "1", ")", 95)),
        format!("%X = 1{}\nPRINT %X", " + %Y".repeat(990)),
        nested("IF NOT %X THEN\n", "PRINT 1\n", "END IF\n", 1000),
        format!("X: FD A = 1\n{}END FIND\nPRINT 1", "A = 2\n".repeat(10_000)),
    ] {
        for engine in ["--engine interp", "--engine jit"] {
            let (code, output, messages) = capped(engine, &format!("{FILE}{}", request(&body)));
            assert_eq!((code, &*output), (Some(0), "1\n"), "{messages}");
        }
    }
}

#[test]
fn sizes_and_costs_have_limits() {
    let pattern = nested("/0-255(", "A", ")", 20);
    for (body, cause) in [
        ("SUBROUTINE S\nCALL S\nEND SUBROUTINE\nCALL S", "calls nest at most 100000 deep"),
        ("%A IS FLOAT ARRAY(2000000000)", "take at most 1073741824 bytes"),
        ("%A IS STRING LEN 255 ARRAY(30000, 30000, 30000)", "take at most 1073741824 bytes"),
        ("IMAGE X\nA IS STRING LEN 255 OCCURS 2000000\nEND IMAGE", "at most 16777216 bytes"),
        (
            "%L IS LONGSTRING\n%L = 'X'\nREPEAT FOREVER\n%L = %L WITH %L\nEND REPEAT",
            "a Longstring has at most 268435456 bytes",
        ),
        (&format!("IF 'A' IS LIKE '{pattern}' THEN\nEND IF"), "the pattern '/0-255("),
        ("PRINT $RegexMatch('A', '((A{1,200}){1,200}){1,200}')", "exceeds size limit"),
        (&numbered(2100, |at| format!("JUMP TO L{at}\n")), "after 2000 mistakes"),
    ] {
        assert_refused("", &request(body), cause);
    }
}

#[test]
fn includes_have_limits() {
    let procedure = |name: &str, body: &str| format!("PROCEDURE {name}\n{body}END PROCEDURE\n");
    let itself = procedure("P", "INCLUDE P\nINCLUDE P\n");
    assert_refused("", &format!("{FILE}{itself}INCLUDE P\n"), "all that MAXINCL allows");

    let multiplying = procedure("P0", &format!("PRINT '{}'\n", "X".repeat(20_000)))
        + &numbered(3, |at| procedure(&format!("P{}", at + 1), &format!("I P{at}\n").repeat(100)));
    let job = format!("{FILE}{multiplying}{}", request("INCLUDE P3"));
    assert_refused("", &job, "at most 500000 lines and 32 MiB of text");
}

#[test]
fn whatever_a_request_grows_counts_towards_its_memory() {
    let forever = |body: &str| format!("REPEAT FOREVER\n%I = %I + 1\n{body}\nEND REPEAT");
    let filler = "$Pad('X', 'X', 255)";
    for body in [
        format!("%L = $ListNew\n{}", forever(&format!("$ListAdd(%L, {filler})"))),
        format!("ST\nEND STORE\nFR\n{}\nEND FOR", forever(&format!("ADD T = ({filler})"))),
        format!("%A IS LONGSTRING ARRAY(9999)\n{}", forever("%A(%I) = $Lstr_Left('X', 99999)")),
        "%X = %X + 1\n".repeat(30_000),
    ] {
        for engine in ["interp", "jit"] {
            let options = format!("--engine {engine} --memory-limit 8");
            assert_refused(&options, &format!("{FILE}{}", request(&body)), "may take 8 MiB");
        }
    }
}

#[test]
fn an_update_unit_and_a_sort_spill_to_disk() {
    // The records alone take 16 MB. Each has its number in A, so the sort must turn them round.
    let body = "%I IS FIXED
        FOR %I FROM 1 TO 60000;ST;A = %I;T = ($Pad(%I, 'X', 250));END STORE;END FOR
        EVERY: FD;END FIND
        SORTED: SORT RECORDS IN EVERY BY A VALUE NUMERICAL DESCENDING AND T
        FR;CHANGE A TO (A + 1);END FOR
        FPC A = 60001;END FIND
        COMMIT
        FR IN SORTED;%I = %I - 1;IF A NE %I OR T NE $Pad(%I, 'X', 250) THEN;STOP;END IF;END FOR
        PRINT %I";
    let (code, output, messages) = capped("--memory-limit 4", &format!("{FILE}{}", request(body)));
    assert_eq!((code, &*output), (Some(0), "1\n1\n"), "{messages}");
    let endless = request("REPEAT FOREVER;ST;T = ($Pad('X', 'X', 255));END STORE;END REPEAT");
    assert_refused(
        "--memory-limit 1",
        &format!("{FILE}{endless}"),
        "and spill 32 times that to disk",
    );
}

#[test]
fn what_earlier_requests_keep_counts_too() {
    let value = "$Lstr_Left('X', 500000)";
    let global = |at| format!("%X = $Lstr_Global_Set('G{at}', {value})");
    let item = |_| format!("%L = $List_Global('L')\n%X = $ListAdd_Lstr(%L, {value})");
    let saved =
        |at| format!("%L = $ListNew\n%X = $ListAdd_Lstr(%L, {value})\n%X = $ListSave(%L, {at})");
    let keepers: [(&dyn Fn(usize) -> String, &str); 3] = [
        (&global, "%X = $Lstr_Global_Del('*')"),
        (&item, "%X = $List_Global_Del('*')"),
        (&saved, "%X = $List_Global_Del('*')"),
    ];
    for (keep, delete) in keepers {
        let keeping = numbered(40, |at| request(&format!("{}\nPRINT 'KEPT'", keep(at))));
        let job = format!("{keeping}{}{keeping}", request(&format!("{delete}\nPRINT 'FREED'")));
        let (code, output, messages) = capped("--memory-limit 8", &job);
        assert!(code == Some(4) && messages.contains("that earlier ones have kept"), "{messages}");
        // 8 MiB is 16 values, and a request needs room for a few copies of its own.
        let counts = Vec::from_iter(output.split("FREED").map(|part| part.matches("KEPT").count()));
        assert!(matches!(counts[..], [12..=16, 12..=16]), "{counts:?}");
    }
}

#[test]
fn the_default_memory_limit_follows_the_cap() {
    let body = "%A IS LONGSTRING ARRAY(99)\nFOR %I FROM 1 TO 99\n%A(%I) = $Lstr_Left('X', 100000000)\nEND FOR";
    assert_refused("", &request(body), "MiB of memory, and this one needs more");
}

#[test]
fn ctrl_c_stops_a_loop_and_backs_it_out() {
    let body = "ST\nEND STORE\nCOMMIT\nST\nEND STORE\nPRINT 'READY'\nREPEAT FOREVER\nEND REPEAT";
    for engine in ["interp", "jit"] {
        let folder =
            folder_with(&[("job.m204", &format!("{FILE}{}{NEXT_REQUEST}", request(body)))]);
        let arguments = format!("run --db db --engine {engine} --time-limit 60 job.m204");
        let mut job = start(folder.path(), &arguments, "");
        let mut output = BufReader::new(job.stdout.take().unwrap()).lines().map(Result::unwrap);
        assert_eq!(output.next().unwrap(), "READY");
        let signal = format!("kill -INT {}", job.id());
        assert!(Command::new("sh").args(["-c", &signal]).status().unwrap().success());

        let ending = job.wait_with_output().unwrap();
        let messages = String::from_utf8(ending.stderr).unwrap();
        assert!(messages.contains("CANCELLING REQUEST: it was told to stop"), "{messages}");
        assert_eq!((ending.status.code(), output.next()), (Some(4), None));
        assert_eq!(m204(folder.path(), "run --db db -", COUNT).stdout, "1\n");
    }
}
