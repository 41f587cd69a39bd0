pub struct Deep<T: ?Sized>(alloc::boxed::Box<T>);
