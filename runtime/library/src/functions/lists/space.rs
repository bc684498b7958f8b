//! Identifiers, and the lists and images that they stand for.
//!
//! An identifier belongs to the call in the source that made it, or to the name of a global list.
//! It stays valid until the request ends, whatever becomes of the items.

use super::{FULL, MISSING, NO_IMAGE, NO_LIST, Outcome};
use crate::functions::{Arguments, Caller, images};
use crate::state::list::List;
use crate::state::lists::{Id, Lists, Owner, SavedLists, Slot};
use m204_values::image::Image;

/// The limit on identifiers in a request, and on saved lists.
pub(super) const MAX_LISTS: usize = 1 << 20;

/// The request's lists and the user's, borrowed separately from the rest of a [`Caller`].
pub(super) struct Space<'a> {
    own: &'a mut Lists,
    pub saved: &'a mut SavedLists,
    pub storage: &'a mut [u8],
}

impl<'a> Space<'a> {
    pub fn of(caller: &'a mut Caller<'_, '_>) -> Self {
        Self {
            own: &mut caller.request.lists,
            saved: &mut caller.environment.saved_lists,
            storage: caller.storage,
        }
    }

    pub fn id(&self, arguments: &Arguments<'_>, position: usize) -> Outcome<Id> {
        self.id_numbered(arguments.whole(position).ok_or(MISSING)?)
    }

    fn id_numbered(&self, number: i64) -> Outcome<Id> {
        let is_valid = (1..=self.own.slots.len() as i64).contains(&number);
        if is_valid { Ok(Id(number as usize - 1)) } else { Err(NO_LIST) }
    }

    pub fn slot(&mut self, id: Id) -> &mut Slot {
        &mut self.own.slots[id.0]
    }

    pub fn list(&mut self, id: Id) -> &mut List {
        Space { own: self.own, saved: self.saved, storage: self.storage }.into_parts(id).0
    }

    /// A list, and the storage of the images.
    pub fn into_parts(self, id: Id) -> (&'a mut List, &'a mut [u8]) {
        let slot = &mut self.own.slots[id.0];
        let global = slot.global.as_ref().and_then(|name| self.saved.by_name.get_mut(name));
        (global.unwrap_or(&mut slot.list), self.storage)
    }

    pub fn empty_list(&self) -> List {
        List::new(&self.saved.quota)
    }

    /// The slot through which the request is using a global list.
    pub fn slot_of_global(&mut self, name: &[u8]) -> Option<&mut Slot> {
        let id = *self.own.by_owner.get(&Owner::Global(name.to_vec()))?;
        Some(self.slot(id)).filter(|slot| slot.global.is_some())
    }

    pub fn id_of(&mut self, owner: Owner) -> Outcome<Id> {
        if let Some(&id) = self.own.by_owner.get(&owner) {
            return Ok(id);
        }
        let id = Id(self.own.slots.len());
        if id.0 == MAX_LISTS {
            return Err(FULL);
        }
        let list = self.empty_list();
        self.own.slots.push(Slot { list, global: None, image: None, survives_release: false });
        self.own.by_owner.insert(owner, id);
        Ok(id)
    }

    /// Makes `list` the list of the call at `site`, replacing the one that it made last time.
    pub fn install(&mut self, site: u32, list: List) -> Outcome<Id> {
        let id = self.id_of(Owner::Call(site, 0))?;
        self.slot(id).list = list;
        Ok(id)
    }
}

/// The list that the first argument identifies.
pub(super) fn first_list<'h>(
    arguments: &Arguments<'_>,
    caller: &'h mut Caller<'_, '_>,
) -> Outcome<&'h mut List> {
    let space = Space::of(caller);
    let id = space.id(arguments, 0)?;
    Ok(space.into_parts(id).0)
}

/// The list that the first argument identifies, and the storage of the images.
pub(super) fn first_list_and_storage<'h>(
    arguments: &Arguments<'_>,
    caller: &'h mut Caller<'_, '_>,
) -> Outcome<(&'h mut List, &'h mut [u8])> {
    let space = Space::of(caller);
    let id = space.id(arguments, 0)?;
    Ok(space.into_parts(id))
}

/// Makes a new list from that of the first argument, bound to the same image.
pub(super) fn derive(
    arguments: &Arguments<'_>,
    caller: &mut Caller<'_, '_>,
    make: impl FnOnce(&List) -> Outcome<List>,
) -> Outcome {
    let site = caller.site;
    let mut space = Space::of(caller);
    let source = space.id(arguments, 0)?;
    let (image, list) = (space.slot(source).image, make(space.list(source))?);
    let id = space.install(site, list)?;
    space.slot(id).image = image;
    Ok(id.number())
}

/// The image that is bound to the list of the first argument.
pub(super) fn bound_image<'a>(
    arguments: &Arguments<'_>,
    caller: &mut Caller<'a, '_>,
) -> Outcome<Option<&'a Image>> {
    let images = caller.images;
    let mut space = Space::of(caller);
    let id = space.id(arguments, 0)?;
    Ok(space.slot(id).image.and_then(|index| images.get(usize::from(index))))
}

/// The image that an argument names, or else the bound one.
pub(super) fn active_image<'a>(
    arguments: &Arguments<'_>,
    caller: &mut Caller<'a, '_>,
    position: usize,
) -> Outcome<&'a Image> {
    let bound = bound_image(arguments, caller)?;
    let image = if arguments.text(position).is_empty() {
        bound.ok_or(MISSING)?
    } else {
        images::image_named(arguments, caller, position).map_err(|_| NO_IMAGE)?
    };
    image.require_active(caller.storage).map_err(|_| NO_IMAGE)?;
    Ok(image)
}

/// For other families: the items of the list whose identifier is `number`, if there is one.
pub(in crate::functions) fn items_of<'h>(
    caller: &'h mut Caller<'_, '_>,
    number: i64,
) -> Option<&'h List> {
    let space = Space::of(caller);
    let id = space.id_numbered(number).ok()?;
    Some(space.into_parts(id).0)
}

/// Appends to the list `number`. Returns false if there is no such list, or no room.
pub(in crate::functions) fn append_to(
    caller: &mut Caller<'_, '_>,
    number: i64,
    item: &[u8],
) -> bool {
    let mut space = Space::of(caller);
    space.id_numbered(number).and_then(|id| space.list(id).push(item)).is_ok()
}
