//! The traits that a `Box` passes on to what it holds, each under a guard.

use super::pointer::Deep;
use super::room;
use alloc::boxed::Box;
use core::future::Future;
use core::hash::Hasher;
use core::iter::FusedIterator;
use core::pin::Pin;
use core::task::{Context, Poll};

/// `[visibility,] name(parameters) -> result;`, with `mut` after the name for `&mut self`.
macro_rules! forward {
    ([$visibility:vis,] $($name:ident $($unique:ident)? ($($given:ident: $ty:ty),*) -> $result:ty;)*) => {$(
        #[inline]
        #[allow(missing_docs)]
        $visibility fn $name(&$($unique)? self, $($given: $ty),*) -> $result {
            let inner = &$($unique)? **self;
            room::guard("Deep", move || inner.$name($($given),*))
        }
    )*};
}

// A `Deep` of a collection is iterable through a reference, and so rustc allows no `Iterator` for
// all `Deep`s at once. Trait objects and boxes get one, and any other iterator the methods below.
macro_rules! iterators {
    ($([$($generics:tt)*] $held:ty;)*) => {$(
        impl<$($generics)*> Iterator for Deep<$held> {
            type Item = T;
            forward! { [,]
                next mut () -> Option<T>;
                nth mut (n: usize) -> Option<T>;
                size_hint() -> (usize, Option<usize>);
            }
        }

        impl<$($generics)*> DoubleEndedIterator for Deep<$held> where $held: DoubleEndedIterator<Item = T> {
            forward! { [,]
                next_back mut () -> Option<T>;
                nth_back mut (n: usize) -> Option<T>;
            }
        }

        impl<$($generics)*> ExactSizeIterator for Deep<$held> where $held: ExactSizeIterator {
            forward!([,] len() -> usize;);
        }

        impl<$($generics)*> FusedIterator for Deep<$held> where $held: FusedIterator {}
    )*};
}

macro_rules! trait_objects {
    ($($name:ident)*) => {$(
        iterators! {
            ['a, T] dyn $name<Item = T> + 'a;
            ['a, T] dyn $name<Item = T> + Send + 'a;
            ['a, T] dyn $name<Item = T> + Sync + 'a;
            ['a, T] dyn $name<Item = T> + Send + Sync + 'a;
        }
    )*};
}

trait_objects!(Iterator DoubleEndedIterator ExactSizeIterator FusedIterator);
iterators!([T, I: Iterator<Item = T> + ?Sized] Box<I>;);

/// The steps of any iterator in a `Deep`, with enough stack.
impl<I: Iterator + ?Sized> Deep<I> {
    forward! { [pub,]
        next mut () -> Option<I::Item>;
        nth mut (n: usize) -> Option<I::Item>;
        size_hint() -> (usize, Option<usize>);
    }
}

impl<F: Future + Unpin + ?Sized> Future for Deep<F> {
    type Output = F::Output;

    fn poll(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<F::Output> {
        let inner = &mut **self.get_mut();
        room::guard("Deep", || Pin::new(inner).poll(context))
    }
}

impl<E: core::error::Error + ?Sized> core::error::Error for Deep<E> {
    forward!([,] source() -> Option<&(dyn core::error::Error + 'static)>;);
}

impl<H: Hasher + ?Sized> Hasher for Deep<H> {
    forward! { [,]
        finish() -> u64;
        write mut (bytes: &[u8]) -> ();
        write_u8 mut (number: u8) -> ();
        write_u16 mut (number: u16) -> ();
        write_u32 mut (number: u32) -> ();
        write_u64 mut (number: u64) -> ();
        write_u128 mut (number: u128) -> ();
        write_usize mut (number: usize) -> ();
        write_i8 mut (number: i8) -> ();
        write_i16 mut (number: i16) -> ();
        write_i32 mut (number: i32) -> ();
        write_i64 mut (number: i64) -> ();
        write_i128 mut (number: i128) -> ();
        write_isize mut (number: isize) -> ();
    }
}

#[cfg(feature = "std")]
mod io {
    use super::{Deep, room};
    use std::io::{BufRead, IoSlice, IoSliceMut, Read, Result, Seek, SeekFrom, Write};
    use std::string::String;
    use std::vec::Vec;

    impl<R: Read + ?Sized> Read for Deep<R> {
        forward! { [,]
            read mut (buffer: &mut [u8]) -> Result<usize>;
            read_vectored mut (buffers: &mut [IoSliceMut<'_>]) -> Result<usize>;
            read_to_end mut (buffer: &mut Vec<u8>) -> Result<usize>;
            read_to_string mut (buffer: &mut String) -> Result<usize>;
            read_exact mut (buffer: &mut [u8]) -> Result<()>;
        }
    }

    impl<W: Write + ?Sized> Write for Deep<W> {
        forward! { [,]
            write mut (bytes: &[u8]) -> Result<usize>;
            write_vectored mut (buffers: &[IoSlice<'_>]) -> Result<usize>;
            flush mut () -> Result<()>;
            write_all mut (bytes: &[u8]) -> Result<()>;
            write_fmt mut (text: core::fmt::Arguments<'_>) -> Result<()>;
        }
    }

    impl<S: Seek + ?Sized> Seek for Deep<S> {
        forward! { [,]
            seek mut (place: SeekFrom) -> Result<u64>;
            rewind mut () -> Result<()>;
            stream_position mut () -> Result<u64>;
            seek_relative mut (offset: i64) -> Result<()>;
        }
    }

    impl<R: BufRead + ?Sized> BufRead for Deep<R> {
        forward! { [,]
            fill_buf mut () -> Result<&[u8]>;
            consume mut (count: usize) -> ();
            read_until mut (end: u8, buffer: &mut Vec<u8>) -> Result<usize>;
            skip_until mut (end: u8) -> Result<usize>;
            read_line mut (buffer: &mut String) -> Result<usize>;
        }
    }

    #[cfg(unix)]
    impl<F: std::os::fd::AsFd + ?Sized> std::os::fd::AsFd for Deep<F> {
        forward!([,] as_fd() -> std::os::fd::BorrowedFd<'_>;);
    }

    #[cfg(unix)]
    impl<F: std::os::fd::AsRawFd> std::os::fd::AsRawFd for Deep<F> {
        forward!([,] as_raw_fd() -> std::os::fd::RawFd;);
    }

    #[cfg(windows)]
    impl<H: std::os::windows::io::AsHandle + ?Sized> std::os::windows::io::AsHandle for Deep<H> {
        forward!([,] as_handle() -> std::os::windows::io::BorrowedHandle<'_>;);
    }

    #[cfg(windows)]
    impl<S: std::os::windows::io::AsSocket> std::os::windows::io::AsSocket for Deep<S> {
        forward!([,] as_socket() -> std::os::windows::io::BorrowedSocket<'_>;);
    }
}
