from .boundary import Boundary as PolygonLayer
from .polygons import polygon_parts

__all__ = ["PolygonLayer", "polygon_parts"]
