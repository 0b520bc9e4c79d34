<?xml version="1.0" encoding="UTF-8"?>
<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">
  <model id="inducible_gene" substanceUnits="nanomole" timeUnits="minute" volumeUnits="litre" extentUnits="nanomole">
    <notes>
      <p xmlns="http://www.w3.org/1999/xhtml">An invented model for the tutorial. Concentrations are in nM, and time in minutes.</p>
    </notes>
    <listOfUnitDefinitions>
      <unitDefinition id="nanomole">
        <listOfUnits>
          <unit kind="mole" exponent="1" scale="-9" multiplier="1"/>
        </listOfUnits>
      </unitDefinition>
      <unitDefinition id="minute">
        <listOfUnits>
          <unit kind="second" exponent="1" scale="0" multiplier="60"/>
        </listOfUnits>
      </unitDefinition>
    </listOfUnitDefinitions>
    <listOfCompartments>
      <compartment id="cell" size="1" constant="true"/>
    </listOfCompartments>
    <listOfSpecies>
      <species id="Inducer" compartment="cell" initialConcentration="30" hasOnlySubstanceUnits="false" boundaryCondition="true" constant="false"/>
      <species id="mRNA" compartment="cell" initialConcentration="0" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="Protein" compartment="cell" initialConcentration="16.6" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="Dimer" compartment="cell" initialConcentration="3.32" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
    </listOfSpecies>
    <listOfParameters>
      <parameter id="leak" value="0.1" constant="true"/>
      <parameter id="v" value="3" constant="true"/>
      <parameter id="K" value="20" constant="true"/>
      <parameter id="n" value="2" constant="true"/>
      <parameter id="dm" value="0.2" constant="true"/>
      <parameter id="kp" value="1" constant="true"/>
      <parameter id="dp" value="0.05" constant="true"/>
      <parameter id="kon" value="0.001" constant="true"/>
      <parameter id="koff" value="0.1" constant="true"/>
    </listOfParameters>
    <listOfReactions>
      <reaction id="transcription" reversible="false">
        <listOfProducts>
          <speciesReference species="mRNA" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <listOfModifiers>
          <modifierSpeciesReference species="Inducer"/>
        </listOfModifiers>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cell </ci>
              <apply>
                <plus/>
                <ci> leak </ci>
                <apply>
                  <divide/>
                  <apply>
                    <times/>
                    <ci> v </ci>
                    <apply>
                      <power/>
                      <ci> Inducer </ci>
                      <ci> n </ci>
                    </apply>
                  </apply>
                  <apply>
                    <plus/>
                    <apply>
                      <power/>
                      <ci> K </ci>
                      <ci> n </ci>
                    </apply>
                    <apply>
                      <power/>
                      <ci> Inducer </ci>
                      <ci> n </ci>
                    </apply>
                  </apply>
                </apply>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="mRNA_decay" reversible="false">
        <listOfReactants>
          <speciesReference species="mRNA" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cell </ci>
              <ci> dm </ci>
              <ci> mRNA </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="translation" reversible="false">
        <listOfProducts>
          <speciesReference species="Protein" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <listOfModifiers>
          <modifierSpeciesReference species="mRNA"/>
        </listOfModifiers>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cell </ci>
              <ci> kp </ci>
              <ci> mRNA </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="protein_decay" reversible="false">
        <listOfReactants>
          <speciesReference species="Protein" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cell </ci>
              <ci> dp </ci>
              <ci> Protein </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="pairing" reversible="true">
        <listOfReactants>
          <speciesReference species="Protein" stoichiometry="2" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="Dimer" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cell </ci>
              <apply>
                <minus/>
                <apply>
                  <times/>
                  <ci> kon </ci>
                  <apply>
                    <power/>
                    <ci> Protein </ci>
                    <cn type="integer"> 2 </cn>
                  </apply>
                </apply>
                <apply>
                  <times/>
                  <ci> koff </ci>
                  <ci> Dimer </ci>
                </apply>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
    </listOfReactions>
  </model>
</sbml>
