//! What a draft of standalone code needs of the runtime. A draft is compiled and never run, so this
//! has the checks themselves, and of everything else only the signatures.
#![no_std]

extern crate alloc;
// In place of the one dependency, whose answer only matters at run time.
extern crate self as typeid;
#[cfg(feature = "std")]
extern crate std;

#[path = "../machine/boundary.rs"]
mod boundary;
#[path = "../chains/mod.rs"]
mod chains;
#[path = "../checks/mod.rs"]
mod checks;
#[path = "../machine/sums.rs"]
mod sums;

fn of<T: ?Sized>() -> &'static str {
    core::any::type_name::<T>()
}

pub mod rt {
    pub use crate::chains::{adaptors::*, by_type::*, namesakes::*, sinks::*, try_operator::*};
    pub use crate::checks::{borrows::*, captures::*, constants::*, dispatch::*, early::*, enclosing::*};
    pub use crate::checks::{ownership::*, receivers::*, standard::*, types::*, warnings::*};
    pub use crate::{
        __behind as behind, __closure_type as closure_type, __inert as inert, __is_open as is_open,
        __is_variable as is_variable, __keep as keep, __leaves_nothing as leaves_nothing,
        __must_be_constant as must_be_constant, __reaches as reaches, __type_of as type_of,
        __unless_passed_on as unless_passed_on, __unreached as unreached, boundary::*, sums::*,
    };
    pub use alloc::vec::Vec;

    /// rustc warns of a `drop` of this, and names its type.
    pub fn type_of_question<T: ?Sized>(_number: usize, place: &T) -> &T {
        place
    }

    /// It warns of a `drop` of this if that is `Copy` or a reference.
    pub fn copy_of_question<T>(_number: usize, _place: &T) -> T {
        never()
    }

    pub struct Buffer;

    impl Buffer {
        pub fn new() -> Self {
            Buffer
        }
    }

    pub struct Cap;

    impl Cap {
        pub const DEFAULT: Cap = Cap;
    }

    pub struct Stack<F>(Vec<F>);

    impl<F> Stack<F> {
        pub fn new(_buffer: &mut Buffer, _cap: Cap) -> Self {
            Stack(Vec::new())
        }

        pub fn push(&mut self, frame: F, _callee: &str) {
            self.0.push(frame);
        }

        pub fn pop(&mut self) -> Option<F> {
            self.0.pop()
        }
    }

    /// The borrow checker is as strict as for the real stack, which has a destructor.
    impl<F> Drop for Stack<F> {
        fn drop(&mut self) {}
    }
}
