//! Storing, changing and deleting.

use std::cell::Cell;

use crate::{Buffer, Site, call, fails, fetch, ok, select, start};

#[test]
fn each_form_of_field_changes_its_occurrence() {
    let site = Site::new(&["A", "B"], &["A = 1,A = 2,A = 3,B = X"]);
    start(2);
    select("");
    fetch(1, "DATA;");
    ok!(
        IFUPDT,
        "'' 'two' 'new' 'last' '';",
        "C;",
        "LIST (A, A(%N), B(2), A(*), A(3));",
        (),
        "2;",
        "LIST (%N);"
    );
    ok!(IFUPDT, "first", "C;", "EDIT (B(+1)) (A(5));");
    ok!(IFDVAL, "B;", "X;", "C;");
    let number = Cell::new(0);
    ok!(IFSTOR, "IN FILE F;", "A=7 A='8;' B='';", "DATA;", "NEW;", (), (), number);
    ok!(IFUPDT, "B=9;", "NEW;", "DATA;");
    ok!(IFDFLD, "LATE (KEY);");
    ok!(IFUPDT, "LATE=1;", "NEW;", "DATA;");
    ok!(IFDALL, "A;", "NEW;");
    assert_eq!(
        (number.get(), site.records()),
        (1, "0 A=two B=first B=new A=last\n1 B=9 LATE=1\n".into())
    );
}

#[test]
fn a_refused_update_leaves_nothing_behind() {
    let site = Site::new(
        &["A (KEY)", "U (ORDERED UNIQUE)", "O (AT-MOST-ONE)"],
        &["A = 1,U = X,O = 1", "U = Y"],
    );
    start(2);
    assert_eq!(call!(IFEFCC), 15);
    select("");
    fetch(1, "DATA;");
    fails!(200, "cannot have U = Y", IFUPDT, "A=2 U=Y;", "C;", "DATA;");
    let [field, value, holder] = [(); 3].map(|()| Buffer::new());
    ok!(IFEFCC, field, value, (), (), (), holder);
    assert_eq!([field, value, holder].map(|text| text.text()), ["U", "Y", "1         "]);
    fails!(202, "cannot have O = 2", IFUPDT, "'2';", "C;", "LIST (O(*));");
    fails!(200, "cannot have U = X", IFSTOR, "F;", "A=3 U=X;", "DATA;");
    let count = Cell::new(0);
    ok!(IFFAC, "A = 2 OR 3;END;", count);
    assert_eq!((count.get(), site.records()), (0, "0 A=1 U=X O=1\n1 U=Y\n".into()));
}

#[test]
fn a_backout_undoes_all_since_the_commit_and_cursors_pass_what_is_gone() {
    let site = Site::new(&["A"], &["A = 1", "A = 2", "A = 3"]);
    start(2);
    select("");
    fetch(2, "DATA;");
    ok!(IFDREC, "C;");
    ok!(IFCMMT);
    fails!(4, "has been deleted", IFFTCH, Buffer::new(), 0, "C;", "DATA;");
    assert_eq!([-1, 1].map(|direction| fetch(direction, "DATA;")), ["A='1';", "A='3';"]);
    ok!(IFDSET, "IN S;");
    ok!(IFSTOR, "F;", "A=4;", "DATA;", "NEW;");
    ok!(IFBOUT);
    ok!(IFSTOR, "F;", "A=5;", "DATA;");
    fails!(4, "has been deleted", IFUPDT, "A=6;", "NEW;", "DATA;");
    ok!(IFCMTR);
    fails!(4, "cursor C is not open", IFFTCH, Buffer::new(), 1, "C;", "DATA;");
    assert_eq!(site.records(), "0 A=1\n2 A=3\n3 A=5\n");
}

#[test]
fn a_single_cursor_thread_builds_and_changes_records() {
    let site = Site::new(&["A", "TAG (KEY INVISIBLE)"], &["A = 1"]);
    start(1);
    ok!(IFBREC, ";");
    ok!(IFPUTC, "EDIT (A) (B(31));", "P;");
    ok!(IFPUTE, 20, "P;");
    ok!(IFFIND, "A = 1;END;");
    ok!(IFFILE, "TAG = OLD;");
    ok!(IFFNDX, "TAG = OLD;END;", 1);
    ok!(IFGETX, Buffer::new(), "DATA;", 1);
    ok!(IFPUTE, -10, "P;");
    ok!(IFCLOSE);
    fails!(4, "no default file", IFFIND, "END;");
    assert_eq!(site.records(), "0 A=-10\n1 A=20\n");
}

#[test]
fn fields_can_be_deleted_and_a_file_initialized() {
    let site = Site::new(&["A", "B"], &["A = 1,B = 2"]);
    start(2);
    ok!(IFDELF, "B;");
    fails!(4, "B", IFDELF, "B;");
    ok!(IFRPRM, "CENTSPAN=1950;");
    assert_eq!(site.records(), "0 A=1\n");
    start(2);
    ok!(IFINIT, ";");
    ok!(IFDFLD, "C;");
    ok!(IFSTOR, "F;", "C=3;", "DATA;");
    assert_eq!(site.records(), "0 C=3\n");
}
