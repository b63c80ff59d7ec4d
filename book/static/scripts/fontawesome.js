/* This takes the place of the theme's script of the same name, which is 1.5 MB and redraws each
   icon as a picture. The theme's style sheet already draws the same icons, from a font. */
