//! Instructions on the request's storage: array elements and image items.

use std::ops::Range;

use m204_compiler::bytecode::{
    Array, ArrayId, ImageId, IntReg, ItemId, LongReg, Pc, ScopeId, TextReg,
};
use m204_values::image::{self, Format, TooLarge};
use m204_values::message::{Code, Fault, Severity};
use m204_values::number::Decimal;
use m204_values::text::hex_literal;

use super::Machine;
use super::frame::set_element;

/// A longer image is not worth the memory of a prepared copy.
const LONGEST_KEPT_IMAGE: u32 = 1 << 18;

/// `subscript` counted from 0, if it lies between 1 and `extent`.
#[inline]
fn index_of(subscript: i64, extent: usize, name: impl FnOnce() -> String) -> Result<usize, Fault> {
    let index = subscript.wrapping_sub(1) as u64;
    if index < extent as u64 {
        Ok(index as usize)
    } else {
        Err(out_of_range(subscript, extent, &name()))
    }
}

#[cold]
fn out_of_range(subscript: i64, extent: usize, name: &str) -> Fault {
    Fault::new(
        Code::Subscript,
        format!("SUBSCRIPT RANGE ERROR FOR {name}: {subscript} is not from 1 to {extent}"),
    )
}

impl<'a> Machine<'a, '_> {
    #[inline]
    pub(super) fn bound_array(&self, array: ArrayId) -> &'a Array {
        &self.program.arrays[self.frame.arrays[array.index()].index()]
    }

    /// The number of the register that a parameter refers to, in a bank of `count`.
    #[inline]
    pub(super) fn referent(&self, reference: IntReg, count: usize) -> Result<u32, Fault> {
        let number =
            u32::try_from(self.frame[reference]).ok().filter(|&number| (number as usize) < count);
        number.ok_or_else(|| Fault::new(Code::Internal, "a parameter refers to no variable"))
    }

    #[inline]
    pub(super) fn subscript(
        &self,
        array: ArrayId,
        dimension: u8,
        outer: IntReg,
        subscript: IntReg,
    ) -> Result<i64, Fault> {
        let array = self.bound_array(array);
        let extent = array.dimensions[usize::from(dimension)];
        index_of(self.frame[subscript], extent as usize, || array.name.clone())?;
        Ok(self.frame[outer]
            .wrapping_sub(1)
            .wrapping_mul(extent.into())
            .wrapping_add(self.frame[subscript]))
    }

    #[inline]
    pub(super) fn number_element(
        &mut self,
        array: ArrayId,
        index: IntReg,
    ) -> Result<&mut [u8; 8], Fault> {
        let bytes = self.element(array, index)?;
        Ok(&mut self.frame.storage[bytes].as_chunks_mut().0[0])
    }

    pub(super) fn load_text(
        &mut self,
        dst: TextReg,
        array: ArrayId,
        index: IntReg,
    ) -> Result<(), Fault> {
        let element = &self.frame.storage[self.element(array, index)?];
        self.frame.texts[dst.index()].set(&element[1..]);
        self.frame.texts[dst.index()].truncate(element[0]);
        Ok(())
    }

    pub(super) fn store_text(
        &mut self,
        array: ArrayId,
        index: IntReg,
        value: TextReg,
    ) -> Result<(), Fault> {
        let bytes = self.element(array, index)?;
        set_element(&mut self.frame.storage[bytes], &self.frame.texts[value.index()]);
        Ok(())
    }

    pub(super) fn prepare(&mut self, id: ImageId) {
        let (image, frame) = (&self.program.images[id.index()], &mut self.frame);
        if let Some(prepared) = frame.prepared.get(&id.index()) {
            return image.prepare_again(prepared, &mut frame.storage);
        }
        // Most images are prepared only once, so a copy is kept only from the second time on.
        let is_again = frame.storage[image.active_flag as usize] != 0;
        image.prepare(&mut frame.storage);
        if is_again && image.length <= LONGEST_KEPT_IMAGE {
            frame.prepared.insert(id.index(), frame.storage[image.extent()].into());
        }
    }

    pub(super) fn item_number(&self, id: ItemId, index: IntReg) -> Result<Decimal, Fault> {
        let bytes = self.item_bytes(id, index)?;
        self.program
            .item(id)
            .1
            .format
            .read_number(&self.frame.storage[bytes.clone()])
            .ok_or_else(|| self.invalid_data(id, bytes))
    }

    pub(super) fn item_text(
        &mut self,
        dst: TextReg,
        id: ItemId,
        index: IntReg,
    ) -> Result<(), Fault> {
        self.read_text(dst, id, self.item_bytes(id, index)?)
    }

    pub(super) fn item_long(
        &mut self,
        dst: LongReg,
        id: ItemId,
        index: IntReg,
    ) -> Result<(), Fault> {
        let bytes = &self.frame.storage[self.item_bytes(id, index)?];
        let value =
            self.program.item(id).1.format.string().map_or(bytes, |format| format.read(bytes));
        self.frame.longs[dst.index()].set(value);
        Ok(())
    }

    pub(super) fn set_item_long(
        &mut self,
        id: ItemId,
        index: IntReg,
        value: LongReg,
        pc: Pc,
    ) -> Result<(), Fault> {
        let ((image, item), bytes) = (self.program.item(id), self.item_bytes(id, index)?);
        let value = &self.frame.longs[value.index()];
        if value.len() > bytes.len() {
            let text = format!(
                "a Longstring of {} bytes would be truncated to fit {}",
                value.len(),
                image.describe(item)
            );
            return Err(Fault::new(Code::Truncation, text));
        }
        let outcome = item.format.write_text(value, &mut self.frame.storage[bytes]);
        self.warn_if_too_large(id, outcome, pc);
        Ok(())
    }

    pub(super) fn named_item_text(
        &mut self,
        dst: TextReg,
        scope: ScopeId,
        name: TextReg,
    ) -> Result<(), Fault> {
        let id = self.item_named(scope, name)?;
        let (image, item) = self.program.item(id);
        image.require_short(item, &self.frame.storage[item.element(0)])?;
        self.read_text(dst, id, item.element(0))
    }

    pub(super) fn set_named_item(
        &mut self,
        scope: ScopeId,
        name: TextReg,
        pc: Pc,
        write: impl FnOnce(Format, &mut [u8]) -> Result<(), TooLarge>,
    ) -> Result<(), Fault> {
        let id = self.item_named(scope, name)?;
        let (_, item) = self.program.item(id);
        let outcome = write(item.format, &mut self.frame.storage[item.element(0)]);
        self.warn_if_too_large(id, outcome, pc);
        Ok(())
    }

    /// The item that a string names as `SCREEN:ITEM`, or as `IMAGE:ITEM`.
    pub(super) fn item_named(&self, scope: ScopeId, name: TextReg) -> Result<ItemId, Fault> {
        let mut known = self.names.items.borrow_mut();
        let id =
            *known.try_get(scope.index(), &self.frame[name], || self.find_item(scope, name))?;
        self.program.item(id).0.require_active(&self.frame.storage).map(|()| id)
    }

    fn find_item(&self, scope: ScopeId, name: TextReg) -> Result<ItemId, Fault> {
        let (program, name) =
            (self.program, self.program.code_page.decode(&self.frame[name]).to_uppercase());
        let (image, item) =
            name.trim().trim_start_matches('%').split_once(':').ok_or_else(|| {
                Fault::new(
                    Code::Undefined,
                    format!(
                        "an item name variable must hold SCREEN:ITEM, and this one holds '{name}'"
                    ),
                )
            })?;
        let index = image::find_kind(
            "screen or image",
            &program.images,
            &program.scopes[scope.index()],
            image,
        )?;
        let image = &program.images[usize::from(index)];
        image.require_active(&self.frame.storage)?;
        Ok(ItemId { image: ImageId(index), item: image.position_by_saved_name(item)? as u16 })
    }

    #[inline]
    fn read_text(&mut self, dst: TextReg, id: ItemId, bytes: Range<usize>) -> Result<(), Fault> {
        let outcome = self
            .program
            .item(id)
            .1
            .format
            .read_text(&self.frame.storage[bytes.clone()], &mut self.frame.texts[dst.index()]);
        outcome.ok_or_else(|| self.invalid_data(id, bytes))
    }

    #[cold]
    fn invalid_data(&self, id: ItemId, bytes: Range<usize>) -> Fault {
        let ((image, item), bytes) =
            (self.program.item(id), hex_literal(&self.frame.storage[bytes]));
        let origin = self
            .datasets
            .origin(image)
            .map(|record| format!("; the image was last read from {record}"))
            .unwrap_or_default();
        Fault::new(
            Code::InvalidData,
            format!(
                "{} holds {bytes}, which is not valid for its type{origin}",
                image.describe(item)
            ),
        )
    }

    pub(super) fn set_item_number(
        &mut self,
        id: ItemId,
        index: IntReg,
        value: Decimal,
        pc: Pc,
    ) -> Result<(), Fault> {
        let bytes = self.item_bytes(id, index)?;
        let outcome =
            self.program.item(id).1.format.write_number(value, &mut self.frame.storage[bytes]);
        self.warn_if_too_large(id, outcome, pc);
        Ok(())
    }

    pub(super) fn set_item_text(
        &mut self,
        id: ItemId,
        index: IntReg,
        value: TextReg,
        pc: Pc,
    ) -> Result<(), Fault> {
        let bytes = self.item_bytes(id, index)?;
        let outcome = self
            .program
            .item(id)
            .1
            .format
            .write_text(&self.frame.texts[value.index()], &mut self.frame.storage[bytes]);
        self.warn_if_too_large(id, outcome, pc);
        Ok(())
    }

    #[inline]
    pub(super) fn element(&self, array: ArrayId, index: IntReg) -> Result<Range<usize>, Fault> {
        let array = self.bound_array(array);
        Ok(array.view().element_bytes(index_of(self.frame[index], array.view().count(), || {
            array.name.clone()
        })?))
    }

    #[inline]
    fn item_bytes(&self, id: ItemId, index: IntReg) -> Result<Range<usize>, Fault> {
        self.program.item(id).0.require_active(&self.frame.storage)?;
        self.item_place(id, index)
    }

    #[inline]
    pub(super) fn item_place(&self, id: ItemId, index: IntReg) -> Result<Range<usize>, Fault> {
        let (image, item) = self.program.item(id);
        let index = index_of(self.frame[index], item.count() as usize, || {
            format!("%{}:{}", image.name, item.name)
        })?;
        Ok(item.element(index as u32))
    }

    #[inline]
    fn warn_if_too_large(&mut self, id: ItemId, outcome: Result<(), TooLarge>, pc: Pc) {
        if let Err(TooLarge(value)) = outcome {
            let (image, item) = self.program.item(id);
            self.tell(Severity::Warning, Fault::too_small(value, image.describe(item)), pc);
        }
    }
}
