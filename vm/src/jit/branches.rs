//! Branches within the code of one instruction.

use cranelift_codegen::ir::{InstBuilder, Type, Value};

use super::lowering::Lowering;

fn without_values<T>(emit: impl FnOnce(&mut T)) -> impl FnOnce(&mut T) -> [Value; 0] {
    |this| {
        emit(this);
        []
    }
}

impl Lowering<'_> {
    /// Runs `first` if `condition` is not zero, and otherwise `second`.
    pub fn branch(
        &mut self,
        condition: Value,
        first: impl FnOnce(&mut Self),
        second: impl FnOnce(&mut Self),
    ) {
        let [] =
            self.choose_if_all([], &[condition], without_values(first), without_values(second));
    }

    /// The value of `first` if `condition` is not zero, else of `second`. Only that one runs.
    pub fn choose(
        &mut self,
        kind: Type,
        condition: Value,
        first: impl FnOnce(&mut Self) -> Value,
        second: impl FnOnce(&mut Self) -> Value,
    ) -> Value {
        self.choose_if_all([kind], &[condition], |this| [first(this)], |this| [second(this)])[0]
    }

    /// Runs `then`, out of the way of the usual code, if `condition` is not zero.
    pub fn rarely(&mut self, condition: Value, then: impl FnOnce(&mut Self)) {
        self.branch(condition, |this| this.cold(then), |_| {});
    }

    /// Like [`Self::branch`] for conditions that seldom fail. A side exit may stand for `rare`.
    pub fn expect(
        &mut self,
        conditions: &[Value],
        usual: impl FnOnce(&mut Self),
        rare: impl FnOnce(&mut Self),
    ) {
        if self.has_side_exits {
            conditions.iter().for_each(|&condition| self.guard(condition));
            return usual(self);
        }
        let [] = self.choose_if_all(
            [],
            conditions,
            without_values(usual),
            without_values(|this: &mut Self| this.cold(rare)),
        );
    }

    /// Emits code that seldom runs, from the start of the current block on.
    pub fn cold<T>(&mut self, emit: impl FnOnce(&mut Self) -> T) -> T {
        self.mark_cold();
        let first = self.builder.func.dfg.num_blocks();
        let result = emit(self);
        let blocks: Vec<_> = self.builder.func.dfg.blocks.iter().skip(first).collect();
        blocks.into_iter().for_each(|block| self.builder.set_cold_block(block));
        result
    }

    fn choose_if_all<const N: usize>(
        &mut self,
        kinds: [Type; N],
        conditions: &[Value],
        first: impl FnOnce(&mut Self) -> [Value; N],
        second: impl FnOnce(&mut Self) -> [Value; N],
    ) -> [Value; N] {
        let (otherwise, join) = (self.builder.create_block(), self.builder.create_block());
        let results = kinds.map(|kind| self.builder.append_block_param(join, kind));
        conditions.iter().for_each(|&condition| self.continue_if(condition, otherwise));
        let before = self.facts.mark();
        let values = first(self);
        self.facts.forget_since(before);
        self.ins().jump(join, &values.map(Into::into));
        self.builder.seal_block(otherwise);
        self.builder.switch_to_block(otherwise);
        let values = second(self);
        self.facts.forget_since(before);
        self.ins().jump(join, &values.map(Into::into));
        self.builder.seal_block(join);
        self.builder.switch_to_block(join);
        results
    }
}
