//! A `Deserializer` that passes everything on, and fails where the input is too deep.
//!
//! It is a macro, because the traits are those of the user's own dependency on serde.

#[doc(hidden)]
#[macro_export]
macro_rules! __limited_format {
    ($limited:ident, $serde:ident) => {
        struct $limited<T> {
            inner: T,
            room: $crate::rt::deep::Room,
        }

        const _: () = {
            use ::core::option::Option;
            use ::core::result::Result;
            use $serde::de;

            impl<T> $limited<T> {
                fn around<U>(&self, inner: U) -> $limited<U> {
                    $limited { inner, room: self.room }
                }

                fn below<U, E: de::Error>(&self, inner: U) -> Result<$limited<U>, E> {
                    let room = self.room.less().ok_or_else(|| E::custom("the input is too deep"))?;
                    Result::Ok($limited { inner, room })
                }
            }

            impl<'de, D: de::Deserializer<'de>> de::Deserializer<'de> for $limited<D> {
                type Error = D::Error;

                $crate::__limited_format! { @ask
                    deserialize_any() deserialize_bool() deserialize_char() deserialize_f32() deserialize_f64()
                    deserialize_i8() deserialize_i16() deserialize_i32() deserialize_i64() deserialize_i128()
                    deserialize_u8() deserialize_u16() deserialize_u32() deserialize_u64() deserialize_u128()
                    deserialize_str() deserialize_string() deserialize_bytes() deserialize_byte_buf()
                    deserialize_option() deserialize_unit() deserialize_seq() deserialize_map()
                    deserialize_identifier() deserialize_ignored_any()
                    deserialize_unit_struct(name: &'static str)
                    deserialize_newtype_struct(name: &'static str)
                    deserialize_tuple(length: usize)
                    deserialize_tuple_struct(name: &'static str, length: usize)
                    deserialize_struct(name: &'static str, fields: &'static [&'static str])
                    deserialize_enum(name: &'static str, variants: &'static [&'static str])
                }

                fn is_human_readable(&self) -> bool {
                    self.inner.is_human_readable()
                }
            }

            impl<'de, V: de::Visitor<'de>> de::Visitor<'de> for $limited<V> {
                type Value = V::Value;

                fn expecting(&self, out: &mut ::core::fmt::Formatter<'_>) -> ::core::fmt::Result {
                    self.inner.expecting(out)
                }

                $crate::__limited_format! { @tell
                    visit_bool(value: bool) visit_char(value: char) visit_f32(value: f32) visit_f64(value: f64)
                    visit_i8(value: i8) visit_i16(value: i16) visit_i32(value: i32) visit_i64(value: i64)
                    visit_u8(value: u8) visit_u16(value: u16) visit_u32(value: u32) visit_u64(value: u64)
                    visit_i128(value: i128) visit_u128(value: u128) visit_none() visit_unit()
                    visit_str(value: &str) visit_borrowed_str(value: &'de str)
                    visit_string(value: $crate::rt::deep::String)
                    visit_bytes(value: &[u8]) visit_borrowed_bytes(value: &'de [u8])
                    visit_byte_buf(value: $crate::rt::deep::Vec<u8>)
                }

                $crate::__limited_format! { @descend
                    visit_some(Deserializer) visit_newtype_struct(Deserializer)
                    visit_seq(SeqAccess) visit_map(MapAccess)
                }

                // A buffer cannot hold an enum, so this goes no deeper.
                fn visit_enum<A: de::EnumAccess<'de>>(self, data: A) -> Result<V::Value, A::Error> {
                    self.inner.visit_enum(data)
                }
            }

            impl<'de, S: de::DeserializeSeed<'de>> de::DeserializeSeed<'de> for $limited<S> {
                type Value = S::Value;

                fn deserialize<D: de::Deserializer<'de>>(self, format: D) -> Result<S::Value, D::Error> {
                    let format = self.around(format);
                    $crate::rt::deep::guard("deserialize", || self.inner.deserialize(format))
                }
            }

            impl<'de, A: de::SeqAccess<'de>> de::SeqAccess<'de> for $limited<A> {
                type Error = A::Error;

                $crate::__limited_format!(@next next_element_seed -> Option<S::Value>);

                fn size_hint(&self) -> Option<usize> {
                    self.inner.size_hint()
                }
            }

            impl<'de, A: de::MapAccess<'de>> de::MapAccess<'de> for $limited<A> {
                type Error = A::Error;

                $crate::__limited_format!(@next next_key_seed -> Option<S::Value>);
                $crate::__limited_format!(@next next_value_seed -> S::Value);

                fn size_hint(&self) -> Option<usize> {
                    self.inner.size_hint()
                }
            }
        };
    };
    (@ask $($name:ident($($given:ident: $ty:ty),*))*) => {$(
        fn $name<V: de::Visitor<'de>>(self, $($given: $ty,)* visitor: V) -> Result<V::Value, Self::Error> {
            let visitor = self.around(visitor);
            self.inner.$name($($given,)* visitor)
        }
    )*};
    (@tell $($name:ident($($given:ident: $ty:ty)?))*) => {$(
        fn $name<E: de::Error>(self $(, $given: $ty)?) -> Result<Self::Value, E> {
            self.inner.$name($($given)?)
        }
    )*};
    (@descend $($name:ident($access:ident))*) => {$(
        fn $name<A: de::$access<'de>>(self, access: A) -> Result<Self::Value, A::Error> {
            let access = self.below::<A, A::Error>(access)?;
            self.inner.$name(access)
        }
    )*};
    (@next $name:ident -> $result:ty) => {
        fn $name<S: de::DeserializeSeed<'de>>(&mut self, seed: S) -> Result<$result, Self::Error> {
            let seed = self.around(seed);
            self.inner.$name(seed)
        }
    };
}
