-- The types that let a call with a shape find its function. No column has them.

-- A PostGIS geometry has an implicit cast to text, so it fits a function's text form as well as its
-- form for "any". PostgreSQL breaks such a tie in favour of a preferred type of the argument's own
-- category. This domain is made one, so no declaration has to name PostGIS or depend on it.
CREATE DOMAIN array_ext.geometry_text AS text;
COMMENT ON DOMAIN array_ext.geometry_text IS 'what a PostGIS geometry is passed as';

-- CREATE DOMAIN has no words for that, so pg_upgrade does not carry it over.
CREATE PROCEDURE array_ext.accept_geometries() LANGUAGE sql SET search_path = pg_catalog, pg_temp AS $$
    UPDATE pg_type SET typcategory = 'U', typispreferred = true WHERE oid = 'array_ext.geometry_text'::regtype
$$;
COMMENT ON PROCEDURE array_ext.accept_geometries() IS 'lets a PostGIS geometry be a shape again after pg_upgrade';
CALL array_ext.accept_geometries();

-- An array fits this less well than marray. So a form with it takes only the calls that the form
-- with a point cannot, and an untyped parameter is still a point.
CREATE DOMAIN array_ext.sampled AS marray;
COMMENT ON DOMAIN array_ext.sampled IS 'an array that meets a point of another type than point';

-- The argument crs: a number or a text. In the category of numbers, and not preferred there, it never
-- wins an untyped argument from the step of md_profile or the value of md_rasterize.
CREATE TYPE array_ext.shape_crs;
CREATE FUNCTION array_ext.shape_crs_in(cstring) RETURNS array_ext.shape_crs
    LANGUAGE internal IMMUTABLE STRICT PARALLEL SAFE AS 'textin';
CREATE FUNCTION array_ext.shape_crs_out(array_ext.shape_crs) RETURNS cstring
    LANGUAGE internal IMMUTABLE STRICT PARALLEL SAFE AS 'textout';
CREATE TYPE array_ext.shape_crs (
    INPUT = array_ext.shape_crs_in, OUTPUT = array_ext.shape_crs_out, LIKE = text, CATEGORY = 'N');
COMMENT ON TYPE array_ext.shape_crs IS 'an EPSG number, or the text of a coordinate system';
COMMENT ON FUNCTION array_ext.shape_crs_in(cstring) IS 'reads the argument crs';
COMMENT ON FUNCTION array_ext.shape_crs_out(array_ext.shape_crs) IS 'prints the argument crs';
CREATE CAST (text AS array_ext.shape_crs) WITHOUT FUNCTION AS IMPLICIT;
CREATE CAST (varchar AS array_ext.shape_crs) WITHOUT FUNCTION AS IMPLICIT;
CREATE CAST (smallint AS array_ext.shape_crs) WITH INOUT AS IMPLICIT;
CREATE CAST (integer AS array_ext.shape_crs) WITH INOUT AS IMPLICIT;
CREATE CAST (bigint AS array_ext.shape_crs) WITH INOUT AS IMPLICIT;
