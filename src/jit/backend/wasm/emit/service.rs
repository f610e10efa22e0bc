//! Calls to the runtime, and the inline paths that make most of them needless.

use super::code::{Label, Odds};
use super::memory::at;
use super::{COUNTDOWN, Emitter, SPARE_ADDRESS, VM};
use crate::jit::backend::wasm::module::Signature;
use crate::jit::expr::{Space, Value};
use crate::jit::limits::emit::{POLLS_PER_CALL, POLLS_PER_LOOK};
use esojit_runtime::Service;
use esojit_runtime::native::Field;
use wasm_encoder::{BlockType, ValType};

impl Emitter<'_> {
    /// Nothing can raise an alarm while a worker runs, so now and then the code asks.
    pub(super) fn poll(&mut self, exit: Label) {
        self.code
            .put()
            .local_get(COUNTDOWN.0)
            .i32_const(1)
            .i32_sub()
            .local_tee(COUNTDOWN.0)
            .i32_const(0)
            .i32_lt_s();
        self.code.open_if(Odds::Rare, BlockType::Empty);
        self.code.put().local_get(VM.0).i32_const(self.helpers.must_pause as i32);
        self.code.put().call_indirect(0, Signature::MustPause as u32);
        self.code.jump_if(Odds::Rare, exit);
        self.code.put().i32_const(POLLS_PER_LOOK).local_set(COUNTDOWN.0);
        self.code.close();
    }

    /// Pushes the result. The arguments are at hand.
    pub(super) fn call(&mut self, service: Service, arguments: &[Value], exit: Label) {
        let Some([base, next, end]) = Field::buffer_of(service) else {
            return self.ask(service, arguments, exit);
        };
        self.field(next);
        self.code.put().local_tee(SPARE_ADDRESS.0);
        self.field(end);
        self.code.put().i32_lt_u();
        self.code.open_if(Odds::Usual, BlockType::Result(ValType::I64));
        self.set_field(next, |emitter| {
            _ = emitter.code.put().local_get(SPARE_ADDRESS.0).i32_const(1).i32_add()
        });
        self.field(base);
        self.code.put().local_get(SPARE_ADDRESS.0).i32_add();
        if let Some(&byte) = arguments.first() {
            self.at_hand(byte);
            self.code.put().i64_store8(at(0)).i64_const(0);
        } else {
            self.code.put().i64_load8_u(at(0));
        }
        self.code.put().else_();
        self.ask(service, arguments, exit);
        self.code.close();
    }

    fn ask(&mut self, service: Service, arguments: &[Value], exit: Label) {
        for (index, &argument) in (0..).zip(arguments) {
            self.set_field(Field::Argument(index), |emitter| emitter.at_hand(argument));
        }
        self.code.put().local_get(VM.0).i32_const(service as i32).i32_const(self.helpers.serve as i32);
        self.code.put().call_indirect(0, Signature::Serve as u32);
        self.field(Field::Refused);
        self.code.put().i32_wrap_i64();
        self.code.jump_if(Odds::Rare, exit);
        self.code.put().local_get(COUNTDOWN.0).i32_const(POLLS_PER_CALL).i32_sub().local_set(COUNTDOWN.0);
        if service == Service::MoveBreak {
            self.load_base(Space::Heap(1));
        }
        self.field(Field::Result);
    }
}
