//! Each attribute of serde, on a marked type beside its plain derive.

use serde::de::DeserializeOwned;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

mod as_text {
    use super::*;

    pub fn serialize<S: Serializer>(number: &u8, format: S) -> Result<S::Ok, S::Error> {
        format.serialize_str(&number.to_string())
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(format: D) -> Result<u8, D::Error> {
        String::deserialize(format)?.parse().map_err(serde::de::Error::custom)
    }
}

fn seven() -> u8 {
    7
}

/// What a type makes of `text`, and how it writes that again.
fn answer<T: Serialize + DeserializeOwned>(text: &str) -> String {
    let again = |value: T| {
        let bytes = postcard::to_allocvec(&value).ok();
        (serde_json::to_string(&value).map_err(|error| error.to_string()), bytes)
    };
    format!("{:?}", serde_json::from_str(text).map(again).map_err(|error| error.to_string()))
}

/// Inputs that every type gets, beside its own. The first of its own must be valid.
const OTHERS: &[&str] =
    &["null", "5", "\"x\"", "[]", "[1, []]", "{}", r#"{"x": 1}"#, r#"{"a": 1, "a": 2}"#];

/// `name [inputs] { the type T } other items`, plain and under each mark.
macro_rules! cases {
    ($derive:meta; $($name:ident $(<$argument:ty>)? [$($text:literal),*] { $($ty:tt)* } { $($rest:item)* })*) => {$(
        #[test]
        #[allow(deprecated, dead_code)]
        fn $name() {
            macro_rules! answers {
                ($mark:meta) => {{
                    #[$mark]
                    #[$derive]
                    $($ty)*
                    $($rest)*
                    [$($text),*].iter().chain(OTHERS).map(|text| answer::<T $(<$argument>)?>(text)).collect::<Vec<_>>()
                }};
            }
            let expected = answers!(allow(unused));
            assert!(expected[0].starts_with("Ok"), "{expected:?}");
            assert_eq!(answers!(cps::stack_safe), expected);
            assert_eq!(answers!(cps::stack_safe(drop)), expected);
            assert_eq!(answers!(cps::stack_safe(max_depth = 9)), expected);
        }
    )*};
}

cases! {
    derive(Serialize, Deserialize);
    names [r#"{"A-B": 1, "old": []}"#, r#"{"A-B": 1, "in": [], "other": 1}"#] {
        #[serde(rename = "Renamed", rename_all = "SCREAMING-KEBAB-CASE", deny_unknown_fields)]
        struct T { a_b: u8, #[serde(rename(serialize = "out", deserialize = "in"), alias = "old")] c: Vec<T> }
    } {}
    names_of_variants [r#"{"one_two": {"aB": 1}}"#, r#"{"3": {"C_D": []}}"#, r#"{"three": 1}"#] {
        #[serde(rename(deserialize = "In"), rename_all = "snake_case", rename_all_fields = "camelCase")]
        enum T { OneTwo { a_b: u8 }, #[serde(rename = "3", alias = "three", rename_all = "UPPERCASE")] B { c_d: Vec<T> } }
    } {}
    default_of_the_type [r#"{"b": [{}]}"#] {
        #[serde(default, expecting = "a menu")]
        struct T { a: u8, b: Vec<T>, #[serde(skip)] c: NoDefault }
    } {
        struct NoDefault;
        impl Default for T { fn default() -> T { T { a: 3, b: vec![], c: NoDefault } } }
    }
    default_of_a_generic_type<u8> [r#"{"b": [{}]}"#] {
        #[serde(default)]
        struct T<A> { a: A, b: Vec<Self> }
    } {
        impl<A: Default> Default for T<A> { fn default() -> Self { T { a: A::default(), b: vec![] } } }
    }
    default_of_a_tuple ["[1]"] {
        #[serde(default)]
        struct T(u8, Vec<T>);
    } {
        impl Default for T { fn default() -> T { T(3, vec![]) } }
    }
    defaults_by_path [r#"{"b": [{}]}"#] {
        #[serde(default = "T::first")]
        struct T { #[serde(default = "seven")] a: u8, #[serde(default)] b: Vec<T>, c: u8 }
    } {
        impl T { fn first() -> T { T { a: 1, b: vec![], c: 2 } } }
    }
    inner_tag [r#"{"a": [{"t": "B"}, {"t": "unknown"}], "t": "A"}"#, r#"{"t": "C"}"#, r#"["A", []]"#, r#"{"t": 1}"#] {
        #[serde(tag = "t")]
        enum T { A { a: Vec<T> }, B, C(u8), #[serde(other)] Other }
    } {}
    tag_on_a_struct [r#"{"a": []}"#] {
        #[serde(tag = "t")]
        struct T { a: Vec<T> }
    } {}
    tag_and_content [r#"{"c": {"t": "B"}, "t": "A"}"#, r#"{"t": "A"}"#] {
        #[serde(tag = "t", content = "c")]
        enum T { A(Box<T>), B }
    } {}
    untagged [r#"[1, "a", null, {"a": 1.5}]"#, "true"] {
        #[serde(untagged)]
        enum T { A(Vec<T>), B(u8), C(String), D, E { a: Option<f32> } }
    } {}
    untagged_variant [r#"{"A": 1}"#] {
        enum T { A(Box<T>), #[serde(untagged)] B(u8) }
    } {}
    flatten [r#"{"a": [], "x": 1}"#] {
        struct T { a: Vec<T>, #[serde(flatten)] rest: std::collections::BTreeMap<String, u8> }
    } {}
    transparent ["[[]]"] {
        #[serde(transparent)]
        struct T { a: Vec<T>, #[serde(skip)] b: u8 }
    } {}
    from_and_into ["3"] {
        #[derive(Clone)]
        #[serde(from = "u8", into = "u8")]
        struct T(u8, Vec<T>);
    } {
        impl From<u8> for T { fn from(a: u8) -> T { T(a, vec![]) } }
        impl From<T> for u8 { fn from(value: T) -> u8 { value.0 + 1 } }
    }
    try_from ["3"] {
        #[serde(try_from = "u8")]
        struct T(Vec<T>);
    } {
        impl TryFrom<u8> for T {
            type Error = &'static str;
            fn try_from(a: u8) -> Result<T, &'static str> { if a == 3 { Ok(T(vec![])) } else { Err("no") } }
        }
    }
    bounds<u8> [r#"{"a": 1, "b": []}"#] {
        #[serde(bound(serialize = "A: Serialize, Self: Sized"), crate = "serde")]
        struct T<A> where Self: Sized { #[serde(bound(deserialize = "A: Deserialize<'de>"))] a: A, b: Vec<Self> }
    } {}
    bound_of_a_variant<u8> [r#"{"A": 1}"#] {
        enum T<A> { #[serde(bound(serialize = "A: Serialize", deserialize = "A: Deserialize<'de>"))] A(A), B(Box<Self>) }
    } {}
    skipped_variants [r#"{"A": "B"}"#, r#""C""#, r#""D""#] {
        enum T { A(Box<T>), #[serde(skip_serializing)] B, #[serde(skip_deserializing)] C, #[serde(skip)] D }
    } {}
    skipped_fields [r#"{"a": 0, "b": 1, "c": 2, "d": [{"a": 1, "b": 1, "d": []}]}"#] {
        struct T {
            #[serde(skip_serializing_if = "Self::is_zero")] a: u8,
            #[serde(skip_serializing)] b: u8,
            #[serde(skip_deserializing)] c: u8,
            d: Vec<T>,
        }
    } {
        impl T { fn is_zero(a: &u8) -> bool { *a == 0 } }
    }
    own_functions [r#"{"A": {"a": "1", "b": 2, "c": "3"}}"#, r#"{"B": "4"}"#, r#"{"C": "x"}"#] {
        enum T {
            A {
                #[serde(with = "as_text")] a: u8,
                #[serde(serialize_with = "as_text::serialize")] b: u8,
                #[serde(deserialize_with = "as_text::deserialize")] c: u8,
            },
            #[serde(with = "as_text")] B(u8),
            #[serde(serialize_with = "as_text::serialize", deserialize_with = "as_text::deserialize")] C(u8),
            D(Box<T>),
        }
    } {}
}

#[test]
fn borrowing_identifiers_and_remote_types_work_as_they_did() {
    #[cps::stack_safe(max_depth = 9)]
    #[derive(Deserialize)]
    #[serde(untagged)]
    enum Text<'a> {
        #[serde(borrow)]
        One(std::borrow::Cow<'a, str>),
        Many(#[serde(borrow = "'a")] Vec<Text<'a>>),
    }
    let Ok(Text::Many(all)) = serde_json::from_str(r#"["a"]"#) else { panic!() };
    assert!(matches!(
        all[..],
        [Text::One(std::borrow::Cow::Borrowed("a") | std::borrow::Cow::Owned(_))]
    ));

    #[cps::stack_safe]
    #[derive(Debug, Deserialize, PartialEq)]
    #[serde(field_identifier)]
    enum Field {
        Known,
        Other(String),
    }
    #[cps::stack_safe]
    #[derive(Debug, Deserialize, PartialEq)]
    #[serde(variant_identifier)]
    enum Kind {
        Known,
    }
    let read = serde_json::from_str(r#"["Known", "x", "Known"]"#).ok();
    assert_eq!(read, Some((Field::Known, Field::Other("x".into()), Kind::Known)));

    #[cps::stack_safe]
    #[derive(Debug, Serialize)]
    #[serde(remote = "std::time::Duration")]
    struct Seconds {
        #[serde(getter = "std::time::Duration::as_secs")]
        whole: u64,
    }
    let written =
        Seconds::serialize(&std::time::Duration::from_secs(2), serde_json::value::Serializer);
    assert_eq!((written.unwrap()["whole"].as_u64(), Seconds { whole: 1 }.whole), (Some(2), 1));
}

#[test]
fn a_discriminant_may_say_self() {
    #[cps::stack_safe]
    #[derive(PartialEq, PartialOrd, Serialize)]
    #[repr(u8)]
    enum Tag {
        Leaf = Self::HIGH,
        Branch(Box<Tag>) = 0,
    }
    impl Tag {
        const HIGH: u8 = 4;
    }
    assert!(Tag::Leaf > Tag::Branch(Box::new(Tag::Leaf)));
}

#[test]
#[deny(warnings)]
fn bounds_lifetimes_and_lints_are_those_of_the_derive() {
    trait Of<T> {}
    impl<T> Of<T> for u8 {}
    #[cps::stack_safe]
    #[derive(Serialize, Deserialize)]
    #[allow(non_snake_case)]
    struct Node<T: Of<Self>> {
        ownName: &'static str,
        kind: std::marker::PhantomData<T>,
        below: Vec<Self>,
    }
    let text = r#"{"ownName":"a","kind":null,"below":[]}"#;
    assert_eq!(
        serde_json::to_string(&serde_json::from_str::<Node<u8>>(text).unwrap()).unwrap(),
        text
    );
}
