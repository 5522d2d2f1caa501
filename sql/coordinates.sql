-- Coordinates: reading them, setting them and selecting by them.

CALL array_ext.define('md_coords(a marray, axis {axis})', 'marray', 'the coordinate of each cell along an axis');
CALL array_ext.define('md_coords_info(a marray)', 'jsonb', 'how the coordinates of all axes are defined, with their units');
CALL array_ext.define('md_dates(a marray, axis {axis})', 'TABLE (pos bigint, date text)',
    'the date of each cell along a time axis, in the axis''s calendar');
CALL array_ext.define('md_date_part(a marray, axis {axis}, field text)', 'marray',
    'the year, month or the like of each cell along a time axis');

CALL array_ext.define(
    'md_with_coords(a marray, axis {axis}, first float8, step float8, units text DEFAULT NULL, calendar text DEFAULT NULL)',
    'marray', 'the array with evenly spaced coordinates on an axis', 'with_regular_coords', '');
CALL array_ext.define(
    'md_with_coords(a marray, axis {axis}, coords {value}, units text DEFAULT NULL, calendar text DEFAULT NULL)',
    'marray', 'the array with these numbers or dates as the coordinates of an axis; null removes them',
    'with_listed_coords', '');

CALL array_ext.define('md_sel(a marray, axis {axis}, lo {value}, hi {value})', 'marray',
    'the cells whose coordinates on an axis lie in a range; a null end is open', 'select_between', '');
CALL array_ext.define('md_sel(a marray, axis {axis}, at {value})', 'marray',
    'the slice at the nearest coordinate on an axis', 'select_at');

CALL array_ext.define('md_coords_info(a marray, everything boolean)', 'jsonb',
    'the same, with scalar and auxiliary coordinates, control points and the attributes of the axes');
CALL array_ext.define('md_times(a marray, axis {axis})', 'TABLE (pos bigint, "time" timestamptz)',
    'the moment of each cell along a time axis');

-- The form with a tolerance has as many arguments as that with a range, so it must lose every call
-- that does not name the tolerance. An axis of a domain type fits less well than one of text or
-- bigint. Smaller integers fit both equally, so the range gets declarations for them.
CREATE DOMAIN array_ext.axis_name AS text;
CREATE DOMAIN array_ext.axis_number AS bigint;
DO $$
DECLARE type text;
BEGIN
    FOREACH type IN ARRAY ARRAY['array_ext.axis_name', 'array_ext.axis_number'] LOOP
        CALL array_ext.define(format('md_sel(a marray, axis %s, at {value}, tolerance {value})', type), 'marray',
            'the slice at the nearest coordinate; null if none is within the tolerance', 'select_near');
    END LOOP;
    FOREACH type IN ARRAY ARRAY['smallint', 'integer'] LOOP
        CALL array_ext.define(format('md_sel(a marray, axis %s, lo {value}, hi {value})', type), 'marray',
            'the cells whose coordinates on an axis lie in a range; a null end is open', 'select_between', '');
    END LOOP;
END
$$;
