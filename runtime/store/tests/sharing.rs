//! What the store shares between threads, and what it keeps from one request to the next.

use std::fs::{self, File};
use std::path::Path;
use std::sync::Arc;
use std::thread;

use m204_store::procedure::{Procedure, Reason};
use m204_store::{
    Access, Edit, FieldCode, FileDefinition, FileName, Set, SortKey, Store, UpdateUnit,
};
use m204_values::collation::Collation;

const NAME: FieldCode = FieldCode(0);

fn staff() -> FileName {
    FileName::new("STAFF").unwrap()
}

fn region(directory: &Path) -> Store {
    let mut file = FileDefinition::new(staff(), Default::default(), Default::default());
    file.initialize(false, None).unwrap();
    file.define_field("NAME", &[]).unwrap();
    let store = Store::open(directory, None).unwrap();
    store.create(&file).unwrap();
    store
}

fn save(store: &Store, name: &str, line: Option<&str>) {
    let procedure = line.map(|line| Procedure {
        lines: vec![line.into()],
        line_end: ';',
        saved: Default::default(),
    });
    store.put_procedures(staff(), &[(name.into(), procedure)]).unwrap();
}

#[test]
fn threads_read_one_view_with_its_uncommitted_changes() {
    let folder = tempfile::tempdir().unwrap();
    let store = region(folder.path());
    let mut unit = UpdateUnit::begin(&store, &[staff()], Access::Update, 1).unwrap();
    for number in 0..5000_u16 {
        unit.begin_record(0);
        unit.stage(NAME, &number.to_be_bytes()).unwrap();
        unit.store().unwrap();
    }
    unit.commit().unwrap();
    unit.start(0, 0, 0..20);
    while unit.advance(0).unwrap() {
        unit.edit(0, NAME, Edit::Change(Some(0), b"\xFF")).unwrap();
    }

    let (view, codes) = (unit.view(), vec![Some(NAME)]);
    let key = SortKey { codes, collation: Collation::Character, descending: false, each: false };
    let all = view.all_records(&[0]).unwrap();
    let order = || view.sort(&[0], &all, std::slice::from_ref(&key), true).unwrap();
    let found = thread::scope(|scope| {
        [(); 4].map(|()| scope.spawn(order)).map(|thread| thread.join().unwrap())
    });
    assert_eq!(found.each_ref().map(Set::count), [5000; 4]);
}

#[test]
fn a_procedure_is_decoded_again_only_when_it_has_changed() {
    let folder = tempfile::tempdir().unwrap();
    let store = region(folder.path());
    let read = || store.open_procedure(staff(), "A").unwrap().map(|open| open.procedure);
    assert!(read().is_none());
    save(&store, "A", Some("ONE"));
    let first = read().unwrap();
    save(&store, "B", Some("OTHER"));
    assert!(Arc::ptr_eq(&first, &read().unwrap()));
    save(&store, "A", Some("TWO"));
    assert_eq!(read().unwrap().lines, ["TWO".into()]);
    save(&store, "A", None);
    assert!(read().is_none());
}

#[test]
fn others_see_a_procedure_locked_just_while_it_is_open() {
    let folder = tempfile::tempdir().unwrap();
    let store = region(folder.path());
    save(&store, "A", Some("ONE"));
    save(&store, "B", Some("TWO"));
    let open = |name| store.open_procedure(staff(), name).map_err(|refusal| refusal.reason);
    let lock_files = || {
        let entries = fs::read_dir(folder.path().join("locks")).unwrap();
        entries.map(|entry| File::open(entry.unwrap().path()).unwrap())
    };
    let count_locked = || lock_files().filter(|file| file.try_lock().is_err()).count();
    for _ in 0..3 {
        let (outer, inner) = (open("A"), open("B"));
        assert_eq!(count_locked(), 3);
        drop(outer);
        assert_eq!(count_locked(), 2);
        drop(inner);
        assert_eq!(count_locked(), 0);
    }
    let _held: Vec<_> = lock_files().inspect(|file| file.lock().unwrap()).collect();
    assert_eq!(open("A").err(), Some(Reason::Locked));
}

#[test]
fn lock_files_do_not_pile_up() {
    let folder = tempfile::tempdir().unwrap();
    let store = region(folder.path());
    for batch in 0..30 {
        let absent: Vec<_> = (0..50).map(|number| (format!("P{batch}.{number}"), None)).collect();
        store.put_procedures(staff(), &absent).unwrap();
    }
    assert!(fs::read_dir("/dev/fd").unwrap().count() < 1200);
}
