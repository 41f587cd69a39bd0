//! serde's two traits.

use crate::{levels, on_a_small_stack};

twins! {
    use serde::{Deserialize, Serialize};

    #[derive(Debug, PartialEq, Serialize, Deserialize)]
    #[serde(rename_all = "snake_case", deny_unknown_fields)]
    pub enum Value<'a, T: Default, Unused> {
        #[serde(alias = "nothing")]
        Null,
        Text(&'a str),
        InnerPart(Box<Self>),
        Record(Vec<Record<'a, T, Unused>>),
    }

    #[cfg_attr(all(), derive(Debug, PartialEq, serde::Serialize))]
    #[derive(Deserialize)]
    #[serde(rename(serialize = "Row"))]
    pub struct Record<'a, T: Default, Unused> {
        #[serde(default)]
        own: T,
        #[serde(borrow, rename = "v", skip_serializing_if = "Option::is_none")]
        value: Option<Value<'a, T, Unused>>,
        #[serde(skip)]
        unused: std::marker::PhantomData<Unused>,
    }

    impl<T: Default, Unused> Value<'_, T, Unused> {
        pub fn serialize(&self) -> u8 { 7 }
    }
}

#[test]
fn formats_and_errors_equal_those_of_the_derives() {
    macro_rules! answer {
        ($module:ident, $text:expr) => {
            serde_json::from_str::<$module::Value<'_, u8, ()>>($text)
                .map(|value| (serde_json::to_string(&value).unwrap(), value.serialize()))
                .map_err(|error| error.to_string())
        };
    }
    let valid = r#"{"record": [{"v": {"inner_part": {"text": "a"}}}, {"own": 3}]}"#;
    assert!(answer!(marked, valid).is_ok());
    for text in [valid, r#""nothing""#, "5", r#"{"record": [4]}"#, r#"{"other": 1}"#] {
        assert_eq!(answer!(marked, text), answer!(plain, text));
    }
}

#[test]
fn a_million_levels_go_there_and_back() {
    on_a_small_stack(|| {
        let value: marked::Value<'_, u8, ()> = (0..levels())
            .fold(marked::Value::Null, |inner, _| marked::Value::InnerPart(Box::new(inner)));
        let bytes = postcard::to_allocvec(&value).unwrap();
        assert!(postcard::from_bytes::<marked::Value<'_, u8, ()>>(&bytes).unwrap() == value);
    });
}

#[test]
fn a_foreign_value_gets_a_stack_of_a_stated_size() {
    on_a_small_stack(|| {
        let value = (0..50_000)
            .fold(serde_json::Value::Null, |inner, _| serde_json::Value::Array(vec![inner]));
        assert_eq!(cps::with_stack(256 << 20, || value.to_string()).len(), 100_004);
        cps::drop_with_stack(64 << 20, value);
    });
}
