-- Coordinates and attributes: reading them, setting them and selecting by them.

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

CALL array_ext.define('md_attrs(a marray)', 'jsonb', 'the attributes, such as crs, units and nodata');
CALL array_ext.define('md_with_attrs(a marray, attrs jsonb)', 'marray', 'the array with these attributes in place of its own');

CALL array_ext.define('md_sel(a marray, axis {axis}, lo {value}, hi {value})', 'marray',
    'the cells whose coordinates on an axis lie in a range; a null end is open', 'select_between', '');
CALL array_ext.define('md_sel(a marray, axis {axis}, at {value})', 'marray',
    'the slice at the nearest coordinate on an axis', 'select_at');
