//! Where the stack stands.

#![allow(unsafe_code)]

/// An address in the caller's frame. Taking that of a local would stop the optimizer from turning
/// the caller's last call into a loop, so the register is read where that is possible.
#[inline(always)]
#[cfg(all(
    any(target_arch = "x86_64", target_arch = "aarch64"),
    target_pointer_width = "64",
    not(miri)
))]
pub fn stack_address() -> usize {
    let address: usize;
    // SAFETY: it copies one register to another. Without `readonly`, the copy would be kept across
    // calls, in a register that each frame has to save.
    unsafe {
        #[cfg(target_arch = "x86_64")]
        core::arch::asm!("mov {}, rsp", out(reg) address, options(readonly, pure, preserves_flags));
        #[cfg(target_arch = "aarch64")]
        core::arch::asm!("mov {}, sp", out(reg) address, options(readonly, pure, preserves_flags));
    }
    address
}

/// An address in the caller's frame.
#[inline(always)]
#[cfg(not(all(
    any(target_arch = "x86_64", target_arch = "aarch64"),
    target_pointer_width = "64",
    not(miri)
)))]
pub fn stack_address() -> usize {
    let local = core::mem::MaybeUninit::<u8>::uninit();
    (&raw const local).addr()
}
