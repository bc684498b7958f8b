//! Lists that outlast their requests. Saved lists and global ones share their names.

use super::space::{MAX_LISTS, Space};
use super::{FULL, Failure, Outcome, coded, strict};
use crate::functions::Kind::{Number, Text};
use crate::functions::{Arguments, Body, Caller, Function, optional, required};
use crate::name_pattern;
use crate::state::list::List;
use crate::state::lists::Owner;

pub(super) const TABLE: &[Function] = &[
    Function {
        names: &["$ListSav", "$ListSave"],
        parameters: &[optional("list", Number), optional("name", Text)],
        body: Body::ImpureNumber(|arguments, caller| coded(save(arguments, caller))),
        summary: "Puts the items of a $list away under a name, for a later request; 0, or -13 if the name is taken.",
    },
    Function {
        names: &["$ListRst"],
        parameters: &[optional("name", Text)],
        body: Body::ImpureNumber(|arguments, caller| coded(restore(arguments, caller))),
        summary: "The identifier of a saved $list, which is then saved no longer; -13 if `$List_Global` is using it, -14 if there is none.",
    },
    Function {
        names: &["$ListSavL"],
        parameters: &[optional("list", Number)],
        body: Body::ImpureNumber(|arguments, caller| coded(list_saved(arguments, caller))),
        summary: "Refills a $list with the item count (10 digits), a blank and the name of each saved $list; how many there are.",
    },
    Function {
        names: &["$List_Global"],
        parameters: &[required("name", Text), optional("option", Text)],
        body: Body::ImpureNumber(|arguments, caller| strict(global(arguments, caller))),
        summary: "The identifier of a $list that lasts between requests. `ANY` makes it if need be, `OLD` and `NEW` insist, and `PREP` or `PREPANY`, `PREPOLD` and `PREPNEW` also empty it.",
    },
    Function {
        names: &["$List_Global_Del"],
        parameters: &[required("pattern", Text)],
        body: Body::ImpureNumber(|arguments, caller| strict(delete_globals(arguments, caller))),
        summary: "Deletes the global $lists whose names match; how many.",
    },
    Function {
        names: &["$List_Global_List"],
        parameters: &[optional("pattern", Text)],
        body: Body::ImpureNumber(|arguments, caller| strict(list_globals(arguments, caller))),
        summary: "The identifier of a $list of the names of the global $lists that match.",
    },
];

const IN_USE: Failure = Failure::Code(-13, "the name of the $list is in use");
const NOT_SAVED: Failure = Failure::Code(-14, "no $list is saved under that name");

fn require_room_for_name(space: &Space<'_>) -> Outcome<()> {
    if space.saved.by_name.len() < MAX_LISTS { Ok(()) } else { Err(FULL) }
}

fn save(arguments: &Arguments<'_>, caller: &mut Caller<'_, '_>) -> Outcome {
    let (mut space, name) = (Space::of(caller), arguments.text(1));
    let id = space.id(arguments, 0)?;
    if space.saved.by_name.contains_key(name) {
        return Err(IN_USE);
    }
    require_room_for_name(&space)?;
    let list = space.list(id).take();
    space.saved.by_name.insert(name.to_vec(), list);
    Ok(0.0)
}

fn restore(arguments: &Arguments<'_>, caller: &mut Caller<'_, '_>) -> Outcome {
    let (site, name) = (caller.site, arguments.text(0));
    let mut space = Space::of(caller);
    if space.slot_of_global(name).is_some() {
        return Err(IN_USE);
    }
    let id = space.id_of(Owner::Call(site, 0))?;
    *space.list(id) = space.saved.by_name.remove(name).ok_or(NOT_SAVED)?;
    Ok(id.number())
}

fn list_saved(arguments: &Arguments<'_>, caller: &mut Caller<'_, '_>) -> Outcome {
    let mut space = Space::of(caller);
    let (id, mut lines) = (space.id(arguments, 0)?, space.empty_list());
    for (name, list) in &space.saved.by_name {
        let count = arguments.code_page.encode_lossy(&format!("{:010} ", list.len()));
        lines.push(&[&count[..], name].concat())?;
    }
    let count = lines.len();
    *space.list(id) = lines;
    Ok(count as f64)
}

fn global(arguments: &Arguments<'_>, caller: &mut Caller<'_, '_>) -> Outcome {
    let (mut space, name, option) = (Space::of(caller), arguments.text(0), arguments.word(1));
    let exists = space.saved.by_name.contains_key(name);
    let refuse = |why| {
        Err(Failure::cancel(format!("the global $list {} {why}", arguments.code_page.decode(name))))
    };
    match option.strip_prefix("PREP").unwrap_or(&option) {
        "OLD" if !exists => return refuse("does not exist"),
        "NEW" if exists => return refuse("exists already"),
        "" | "ANY" | "OLD" | "NEW" => {}
        _ => {
            let known = "ANY, OLD and NEW, each also after PREP";
            return Err(Failure::cancel(format!("{option} is not an option: they are {known}")));
        }
    }
    let id = space.id_of(Owner::Global(name.to_vec()))?;
    if !exists {
        require_room_for_name(&space)?;
    }
    if !exists || option.starts_with("PREP") {
        space.saved.by_name.insert(name.to_vec(), List::new(&space.saved.quota));
    }
    space.slot(id).global = Some(name.to_vec());
    Ok(id.number())
}

fn matching_names(arguments: &Arguments<'_>, space: &Space<'_>) -> Vec<Vec<u8>> {
    let pattern = arguments.text(0);
    let candidates = name_pattern::beginning_with(name_pattern::prefix(pattern).to_vec());
    let matches = |name: &&Vec<u8>| !arguments.is_given(0) || name_pattern::matches(pattern, name);
    space.saved.by_name.range(candidates).map(|(name, _)| name).filter(matches).cloned().collect()
}

fn delete_globals(arguments: &Arguments<'_>, caller: &mut Caller<'_, '_>) -> Outcome {
    let mut space = Space::of(caller);
    let names = matching_names(arguments, &space);
    for name in &names {
        space.saved.by_name.remove(name);
        if let Some(slot) = space.slot_of_global(name) {
            slot.global = None;
        }
    }
    Ok(names.len() as f64)
}

fn list_globals(arguments: &Arguments<'_>, caller: &mut Caller<'_, '_>) -> Outcome {
    let site = caller.site;
    let mut space = Space::of(caller);
    let mut names = space.empty_list();
    matching_names(arguments, &space).iter().try_for_each(|name| names.push(name))?;
    Ok(space.install(site, names)?.number())
}
