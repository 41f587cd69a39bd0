//! Counts the memory in use, so that a runaway program can be stopped.

#[global_allocator]
static ALLOCATOR: cap::Cap<std::alloc::System> = cap::Cap::new(std::alloc::System, usize::MAX);

pub fn allocated() -> usize {
    ALLOCATOR.allocated()
}
