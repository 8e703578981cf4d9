//! The IRIs to which Triskel gives a meaning.

macro_rules! vocabulary {
    ($module:ident, $namespace:literal, $($name:ident = $local:literal),* $(,)?) => {
        #[doc = concat!("Names under <", $namespace, ">.")]
        pub mod $module {
            /// What all of these names start with.
            pub const NAMESPACE: &str = $namespace;
            $(
                #[doc = concat!("`", stringify!($module), ":", $local, "`")]
                pub const $name: &str = concat!($namespace, $local);
            )*
        }
    };
}

vocabulary!(
    rdf,
    "http://www.w3.org/1999/02/22-rdf-syntax-ns#",
    TYPE = "type",
    JSON = "JSON",
    REIFIES = "reifies",
    LANG_STRING = "langString",
    DIR_LANG_STRING = "dirLangString",
);
vocabulary!(rdfs, "http://www.w3.org/2000/01/rdf-schema#",);
vocabulary!(owl, "http://www.w3.org/2002/07/owl#",);
vocabulary!(
    xsd,
    "http://www.w3.org/2001/XMLSchema#",
    STRING = "string",
    BOOLEAN = "boolean",
    INTEGER = "integer",
    DECIMAL = "decimal",
    FLOAT = "float",
    DOUBLE = "double",
    DATE = "date",
    TIME = "time",
    DATE_TIME = "dateTime",
    DATE_TIME_STAMP = "dateTimeStamp",
    DURATION = "duration",
    BASE64_BINARY = "base64Binary",
);
vocabulary!(geof, "http://www.opengis.net/def/function/geosparql/",);
vocabulary!(geo, "http://www.opengis.net/ont/geosparql#", WKT_LITERAL = "wktLiteral");
vocabulary!(
    own,
    "urn:triskel:datatype:",
    DATE_TIME = "dateTime",
    TIME = "time",
    DURATION = "duration"
);

/// The local names of `xsd:integer` and of the datatypes that are derived from it.
pub const INTEGERS: [&str; 13] = [
    "integer",
    "long",
    "int",
    "short",
    "byte",
    "unsignedLong",
    "unsignedInt",
    "unsignedShort",
    "unsignedByte",
    "nonNegativeInteger",
    "positiveInteger",
    "nonPositiveInteger",
    "negativeInteger",
];
