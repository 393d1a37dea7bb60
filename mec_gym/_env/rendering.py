RENDER_MODES = ("human", "rgb_array", "ansi")
RENDER_FPS = 2
class Viewer:
    def close(self): pass
