//! Tells the types that have no lifetime, which the compiler erases before any code could ask.

/// rustc writes each lifetime into a type's name, except for those that a reference, a trait object
/// or a closure hides. The first test confirms that it still does.
#[allow(dead_code, reason = "some builds have no use for it")]
pub fn borrows_nothing<T: ?Sized>() -> bool {
    let name = core::any::type_name::<T>();
    core::any::type_name::<core::str::Chars<'static>>().contains('\'')
        && !name.contains(['\'', '&', '{'])
        && !name.contains("dyn ")
}
