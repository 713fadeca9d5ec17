#!/bin/sh
# Collects real files for bench/watermark.js from Debian 12's packages, installing nothing: watermark-files.sh FOLDER
set -eu
mkdir -p "${1:?Usage: bench/watermark-files.sh FOLDER}/packages"
cd "$1/packages"
apt-get download python3-skimage opencv-doc mate-backgrounds gnome-user-docs \
  texlive-latex-recommended-doc debian-reference-en developers-reference shared-mime-info r-doc-pdf
for package in *.deb; do dpkg -x "$package" .; done

# take COLUMN FOLDER FILE...
take() {
  column=../$1 folder=$2
  shift 2
  mkdir -p "$column"
  for file; do cp "$folder/$file" "$column"; done
}
skimage=usr/lib/python3/dist-packages/skimage/data
opencv=usr/share/doc/opencv-doc/examples/data

take Photos $skimage astronaut.png camera.png chelsea.png coffee.png grass.png hubble_deep_field.jpg retina.jpg rocket.jpg
take Photos $opencv HappyFish.jpg aloeL.jpg baboon.jpg building.jpg leuvenA.jpg
take Photos usr/share/backgrounds/mate/nature Dune.jpg GreenMeadow.jpg LadyBird.jpg
take Screenshots usr/share/help/C/gnome-help/figures input-methods-switcher.png nautilus-icons.png screenshot-tool.png \
  shell-activities-dash.png shell-appmenu-classic.png shell-appts.png shell-appts-classic.png shell-exit.png \
  shell-exit-expanded.png shell-top-bar.png shell-workspaces.png
take Scans $skimage page.png text.png
take Scans $opencv digits.png imageTextN.png imageTextR.png notes.png sudoku.png text_defocus.jpg
take Transparent $skimage horse.png
take Transparent $opencv opencv-logo.png
take Transparent usr/share/backgrounds/mate abstract/Flow.png abstract/Silk.png abstract/Waves.png \
  desktop/Float-into-MATE.png desktop/MATE-Stripes-Dark.png
take PDFs usr/share debian-reference/debian-reference.en.pdf developers-reference/developers-reference.pdf \
  doc/shared-mime-info/shared-mime-info-spec.pdf R/doc/manual/R-intro.pdf
take PDFs usr/share/doc/texlive-doc/latex anysize/anysize.pdf beamer/beamerlogo.pdf everyshi/everyshi.pdf \
  index/index.pdf mdwtools/mdwmath.pdf memoir/setpage-example.pdf polyglossia/example-korean.pdf psfrag/pfgguide.pdf \
  seminar/semsamp2.pdf pdfmanagement-testphase/l3pdffield-checkbox.pdf pdfmanagement-testphase/l3pdffield-textfield.pdf

cd ..
rm -r packages
